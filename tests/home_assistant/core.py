"""Home Assistant's core, in its own Python. Each line of stdin is a service call, or null, and is
answered with the state of every entity. The arguments are mqtt or hyperion, and a loopback port."""

import asyncio
import json
import logging
import sys
import tempfile
from pathlib import Path

from homeassistant import bootstrap, config_entries, core, loader
from homeassistant.auth import auth_manager_from_config
from homeassistant.setup import async_setup_component


async def boot(folder):
    """No frontend, cloud, analytics or scanning, and no installs at run time."""
    Path(folder, "configuration.yaml").write_text("{}")
    hass = core.HomeAssistant(folder)
    hass.config.skip_pip = True
    loader.async_setup(hass)
    hass.config_entries = config_entries.ConfigEntries(hass, {})
    await bootstrap.async_load_base_functionality(hass)
    hass.auth = await auth_manager_from_config(hass, [], [])
    is_set_up = await async_setup_component(hass, "homeassistant", {})
    assert is_set_up
    is_set_up = await async_setup_component(hass, "http", {"http": {"server_host": ["127.0.0.1"]}})
    assert is_set_up
    members = [f"light.den_{name}" for name in ("strip", "white", "plain")]
    group = {"platform": "group", "name": "all", "entities": members}
    is_set_up = await async_setup_component(hass, "light", {"light": [group]})
    assert is_set_up
    is_set_up = await async_setup_component(hass, "scene", {})
    assert is_set_up
    await hass.async_start()
    return hass


async def main():
    with tempfile.TemporaryDirectory() as folder:
        hass = await boot(folder)
        domain, port = sys.argv[1:]
        form = await hass.config_entries.flow.async_init(domain, context={"source": "user"})
        answers = {"broker" if domain == "mqtt" else "host": "127.0.0.1", "port": int(port)}
        done = await hass.config_entries.flow.async_configure(form["flow_id"], answers)
        assert done["type"] == "create_entry", done
        while line := await asyncio.to_thread(sys.stdin.readline):
            if call := json.loads(line):
                await hass.services.async_call(*call, blocking=True)
            states = {
                s.entity_id: {"state": s.state, **s.attributes} for s in hass.states.async_all()
            }
            print(json.dumps(states, default=str), flush=True)
        await hass.async_stop()


logging.basicConfig(level=logging.WARNING)
logging.getLogger("homeassistant.helpers.frame").setLevel(logging.ERROR)  # about its own MQTT code
asyncio.run(main())
