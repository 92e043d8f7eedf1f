import os

import pytest

from ledbridge.config.loader import parse
from ledbridge.doctor.host import Host
from tests.doctor.machines import MACHINES, examine


@pytest.fixture
def doctor(tmp_path):
    def run(machine, *outputs, files=(), source="type: pattern", member=True, level="fault"):
        for name, text in (MACHINES[machine] | dict(files)).items():
            if text is not None:
                (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
                (tmp_path / name).write_text(text)
                (tmp_path / name).chmod(0o660)
        if not (tmp_path / "dev/serial0").is_symlink():
            (tmp_path / "dev/serial0").symlink_to("ttyS0")
        strips = ", ".join(f"s{number}: {{{keys}}}" for number, keys in enumerate(outputs))
        config = parse(f"web: false\ninputs: {{a: {{{source}}}}}\noutputs: {{{strips}}}".encode())
        groups, outside = frozenset([tmp_path.stat().st_gid] * member), tmp_path / "host"
        host = Host(tmp_path, os.geteuid() + 1, groups, outside if outside.exists() else None)
        return [each.text for _, each in examine(config, host) if each.level == level]

    return run
