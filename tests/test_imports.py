"""The import rules of docs/architecture.md."""

import ast
import graphlib
from pathlib import Path

ROOT = Path(__file__).parent.parent


def _imports():
    found = {}
    for path in ROOT.glob("ledbridge/**/*.py"):
        names = found[".".join(path.relative_to(ROOT).with_suffix("").parts)] = set()
        tree = ast.parse(path.read_text())
        for node in ast.walk(tree):
            if isinstance(node, ast.Import):
                names |= {alias.name for alias in node.names}
            elif isinstance(node, ast.ImportFrom):
                assert not node.level, f"{path} has a relative import"
                names |= {node.module, *(f"{node.module}.{alias.name}" for alias in node.names)}
    return found


IMPORTS = _imports()


def importers(target):
    """The parts of the package, such as `inputs` or `bridge`, that import something."""
    return {
        module.split(".")[1]
        for module, names in IMPORTS.items()
        if any(f"{name}.".startswith(f"{target}.") for name in names)
    }


# From the bottom up. The parts of one layer take nothing from each other.
LAYERS = [
    "__init__ _native ground",
    "pixels timetable",
    "protocols",
    "net",
    "inputs outputs",
    "config",
    "controls strips",
    "listeners monitor services",
    "bridge plugin",
    "status",
    "web mqtt hyperion doctor survey",
    "cli",
    "__main__",
]
HEIGHT = {part: height for height, layer in enumerate(LAYERS) for part in layer.split()}


def test_every_part_has_its_layer():
    assert {module.split(".")[1] for module in IMPORTS} | {"_native"} == set(HEIGHT)


def test_a_part_is_imported_only_from_above():
    for target, height in HEIGHT.items():
        users = importers(f"ledbridge.{target}") - {target}
        assert [user for user in users if HEIGHT[user] <= height] == [], target


def test_nothing_inside_imports_the_public_module():
    assert importers("ledbridge.plugin") == set()


def test_pixels_and_protocols_do_no_io():
    for name in ("os", "socket", "threading", "ledbridge.ground.clock", "ledbridge.ground.log"):
        assert not importers(name) & {"pixels", "protocols", "timetable"}, name
    assert not importers("time") & {"protocols", "timetable"}


def test_twisted_stays_out_of_the_frame_path():
    assert not importers("twisted") & {"ground", "pixels", "protocols", "outputs", "strips"}


def test_there_is_no_cycle():
    graph = {module: names & IMPORTS.keys() for module, names in IMPORTS.items()}
    assert len(list(graphlib.TopologicalSorter(graph).static_order())) == len(IMPORTS)
