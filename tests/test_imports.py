"""The import rules of docs/architecture.md."""

import ast
import graphlib
from pathlib import Path

import pytest

ROOT = Path(__file__).parent.parent


def _imports():
    found = {}
    for path in ROOT.glob("ledbridge/**/*.py"):
        names = found[".".join(path.relative_to(ROOT).with_suffix("").parts)] = set()
        tree = ast.parse(path.read_text())
        tree.body = [n for n in tree.body if not ast.unparse(n).startswith("if TYPE_CHECKING")]
        for node in ast.walk(tree):
            if isinstance(node, ast.Import):
                names |= {alias.name for alias in node.names}
            elif isinstance(node, ast.ImportFrom):
                assert not node.level, f"{path} has a relative import"
                names |= {node.module, *(f"{node.module}.{alias.name}" for alias in node.names)}
    return found


IMPORTS = _imports()


def importers(target):
    """The parts of the package, such as `inputs` or `router`, that import something."""
    return {
        module.split(".")[1]
        for module, names in IMPORTS.items()
        if any(f"{name}.".startswith(f"{target}.") for name in names)
    }


@pytest.mark.parametrize(
    ("target", "allowed"),
    [
        ("inputs", "inputs plugin config bridge monitor web cli"),
        ("outputs", "outputs plugin config bridge monitor web cli doctor"),
        ("bridge", "web cli"),
        ("web", "web cli"),
        ("cli", "cli __main__"),
    ],
)
def test_a_part_is_imported_only_from_above(target, allowed):
    assert set() < importers(f"ledbridge.{target}") <= set(allowed.split())


def test_the_public_module_is_no_way_round_the_rules():
    others = {
        "inputs": ("Chip", "Device", "SpiChip"),
        "outputs": ("DatagramInput", "DatagramSettings", "Input", "InputSettings"),
    }
    assert importers("ledbridge.plugin") == set(others)
    for part, names in others.items():
        assert all(part not in importers(f"ledbridge.plugin.{name}") for name in names)


def test_twisted_stays_out_of_the_frame_path():
    assert importers("twisted") == {"inputs", "net", "web", "cli"}


def test_there_is_no_cycle():
    graph = {module: names & IMPORTS.keys() for module, names in IMPORTS.items()}
    assert len(list(graphlib.TopologicalSorter(graph).static_order())) == len(IMPORTS)
