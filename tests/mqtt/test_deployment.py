import tomllib

import pytest
import yaml
from packaging.requirements import Requirement

from tests.process import ROOT


def test_a_paho_that_an_old_broker_stops_cannot_be_installed():
    needed = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["dependencies"]
    (paho,) = (each for each in map(Requirement, needed) if each.name == "paho-mqtt")
    assert list(paho.specifier.filter(["2.1.0", "2.2.0"])) == ["2.2.0"]


@pytest.mark.parametrize("name", ["compose.yaml", "compose.network.yaml"])
def test_every_compose_service_has_the_bridges_environment(name):
    services = yaml.safe_load((ROOT / name).read_text())["services"]
    environment = services["ledbridge"]["environment"]
    assert "LEDBRIDGE_MQTT_PASSWORD" in environment
    assert [key for key, each in services.items() if each.get("environment") != environment] == []
