"""How far apart three bridges, each in its own network namespace, start to send the same frame."""

import contextlib
import statistics
import time

from benchmarks import load, programs
from tests.system import lan, three_pis
from tests.system.virtual_pi import strips

FRAMES, FPS = 1200, 60


def measure(pacing, fps):
    with lan.hosts(3) as hosts, contextlib.ExitStack() as stack:
        for index, host in enumerate(hosts):
            host.plug_in()
            config = three_pis.config(index, pacing, fps)
            stack.enter_context(programs.ledbridge(config, enter=host.enter))
        source, warm_up, began = three_pis.Source(), 3 * FPS, time.monotonic()
        for frame in range(warm_up + FRAMES):
            load.sleep_until(began + frame * load.DRIFT / FPS)
            source.data()
            load.sleep_until(began + (frame + 0.5) * load.DRIFT / FPS)
            source.sync()
        time.sleep(0.1)
    logs = [three_pis.first_shown(index) for index in range(3)]
    times = [[log.get(number + 1) for log in logs] for number in range(warm_up, source.number)]
    skews = [1000 * (max(each) - min(each)) for each in times if all(each)]
    print(
        f"{pacing}: {len(skews)} of {FRAMES} frames on all three; skew median "
        f"{statistics.median(skews):.2f} ms, p99 {load.percentile(skews, 0.99):.2f} ms"
    )
    strips.clear_logs()


if __name__ == "__main__":
    measure("fixed", FPS)
    measure("immediate", 2 * FPS)
