import json
import os

import pytest

from ledbridge.config import checks, loader
from ledbridge.ground.errors import ConfigError


def load(folder, maps, keys=""):
    routes = "".join(f"- {{input: a, output: b, map: {each}{keys}}}\n" for each in maps)
    (folder / "config.yaml").write_text(
        "inputs: {a: {type: ddp, pixels: 3}}\n"
        f"outputs: {{b: {{type: ws2801, device: /dev/spidev0.0, pixels: 3}}}}\nroutes:\n{routes}"
    )
    return loader.load(str(folder / "config.yaml")).routes


def test_every_name_of_a_file_gives_one_map_and_so_does_an_alias(tmp_path):
    (tmp_path / "m").write_text("[2, 1, 0]")
    os.symlink("m", tmp_path / "soft")
    os.link(tmp_path / "m", tmp_path / "hard")
    *files, inline, alias = load(tmp_path, ["m", "./m", "soft", "hard", "&x [2, 1, 0]", "*x"])
    assert all(each.map is files[0].map for each in files)
    assert inline.map is alias.map
    assert inline.same_as(files[0])


def test_the_next_load_sees_a_changed_file(tmp_path):
    (tmp_path / "m").write_text("[2, 1, 0]")
    [before] = load(tmp_path, ["m"])
    (tmp_path / "m").write_text("[1, 2, 0]")
    assert not load(tmp_path, ["m"])[0].same_as(before)


def test_no_file_is_read_once_a_total_is_passed(tmp_path, monkeypatch):
    monkeypatch.setattr(checks, "MAX_TOTAL_PIXELS", 7)
    (tmp_path / "m").write_text("[2, 1, 0]")
    with pytest.raises(ConfigError, match="add up to 9 pixels by route 3") as refusal:
        load(tmp_path, ["m", "m", "m", "missing"])
    assert len(refusal.value.faults) == 1


def test_a_stretched_map_counts_only_for_its_ranges(tmp_path, monkeypatch):
    monkeypatch.setattr(checks, "MAX_TOTAL_PIXELS", 7)
    (tmp_path / "m").write_text(json.dumps([0, 1, 2] + [-1] * 99))
    assert len(load(tmp_path, ["m", "m"], ", stretch: true")) == 2


def test_a_config_with_a_fault_stops_reading_large_files(tmp_path, monkeypatch):
    monkeypatch.setattr(loader, "MAX_FAULTY_BYTES", 5)
    (tmp_path / "m").write_text("[1, 1, 1]")
    with pytest.raises(ConfigError, match="checking stopped here"):
        load(tmp_path, ["m", "m"])
