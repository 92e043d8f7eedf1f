"""Prometheus metrics. Labels hold names from the config and reasons from the code, nothing else."""

from collections.abc import Callable, Iterator
from typing import Any

from prometheus_client import CollectorRegistry, ProcessCollector, generate_latest
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, Metric
from prometheus_client.registry import Collector

CONTENT_TYPE = "text/plain; version=0.0.4; charset=utf-8"

_Read = Callable[[dict[str, Any]], float | None]
_FAMILIES: dict[str, list[tuple[str, str, _Read]]] = {
    "input": [
        ("packets_total", "Messages accepted", lambda each: each["packets"]),
        ("frames_total", "Whole frames published", lambda each: each["frames"]),
        ("fps", "Frames a second, lately", lambda each: each["fps"]),
        ("sources", "Senders heard lately", lambda each: len(each["sources"])),
        ("age_seconds", "Time since the last message", lambda each: each["age"]),
    ],
    "output": [
        ("up", "1 unless the device fails or hangs", lambda each: each["healthy"]),
        ("reachable", "0 while its receiver is off or not found", lambda each: each["reachable"]),
        ("frames_total", "Frames written", lambda each: each["frames"]),
        ("fps", "Frames a second, lately", lambda each: each["fps"]),
        ("locked", "1 while its clock follows a sender", lambda each: each["locked"]),
        ("late_frames_total", "Frames that missed their time", lambda each: each["late_frames"]),
        ("errors_total", "Failed opens and writes", lambda each: each["errors"]),
        ("current_amperes", "Estimated current", lambda each: each["milliamps"] / 1000),
    ],
    "supply": [
        ("current_amperes", "Estimated current", lambda each: each["milliamps"] / 1000),
        (
            "limit_amperes",
            "Its limit",
            lambda each: None if each["max_milliamps"] is None else each["max_milliamps"] / 1000,
        ),
        ("dimming_ratio", "The factor by which its strips are dimmed", lambda each: each["factor"]),
        (
            "relay_closed",
            "1 while it has power",
            lambda each: each["relay"] == "closed" if each["relay"] else None,
        ),
    ],
}


class _Snapshot(Collector):
    def __init__(self, status: dict[str, Any]) -> None:
        self._status = status

    def collect(self) -> Iterator[Metric]:
        status = self._status
        yield GaugeMetricFamily("ledbridge_healthy", "1 while /healthz says 200", status["healthy"])
        for kind, families in _FAMILIES.items():
            for suffix, text, read in families:
                make = CounterMetricFamily if suffix.endswith("_total") else GaugeMetricFamily
                family = make(f"ledbridge_{kind}_{suffix}", text, labels=[kind])
                for name, each in status["supplies" if kind == "supply" else f"{kind}s"].items():
                    if (value := read(each)) is not None:
                        family.add_metric([name], value)
                yield family
        drops = CounterMetricFamily(
            "ledbridge_input_drops_total", "Messages refused", labels=["input", "reason"]
        )
        for name, each in status["inputs"].items():
            for reason, count in each["drops"].items():
                drops.add_metric([name, reason], count)
        yield drops
        connected = GaugeMetricFamily("ledbridge_mqtt_connected", "1 while the broker is connected")
        refused = CounterMetricFamily(
            "ledbridge_mqtt_drops_total", "Commands refused", labels=["reason"]
        )
        if mqtt := status["mqtt"]:
            connected.add_metric([], mqtt["connected"])
            for reason, count in mqtt["drops"].items():
                refused.add_metric([reason], count)
        yield from (connected, refused)
        yield from _hyperion_families(status["hyperion"])


def _hyperion_families(report: dict[str, Any] | None) -> list[Metric]:
    clients = GaugeMetricFamily("ledbridge_hyperion_clients", "Remotes connected by TCP")
    requests = CounterMetricFamily("ledbridge_hyperion_requests_total", "Requests carried out")
    drops = CounterMetricFamily(
        "ledbridge_hyperion_drops_total", "Requests refused, and replies lost", labels=["reason"]
    )
    if report:
        clients.add_metric([], report["clients"])
        requests.add_metric([], report["requests"])
        for reason, count in report["drops"].items():
            drops.add_metric([reason], count)
    return [clients, requests, drops]


def render(status: dict[str, Any]) -> bytes:
    registry = CollectorRegistry()
    registry.register(_Snapshot(status))
    ProcessCollector(registry=registry)
    return generate_latest(registry)
