"""No module imports itself by way of others, be it for types or inside a function."""

import ast
from graphlib import CycleError, TopologicalSorter
from importlib.util import resolve_name
from pathlib import Path

import pytest

PACKAGE = Path(__file__).parents[1] / "neo_oscinfer"


def imported_by(path, package, modules):
    """`from a import b` counts for the module a.b if there is one, and else for a."""
    for node in ast.walk(ast.parse(path.read_text("utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            origin = resolve_name("." * node.level + (node.module or ""), package)
            for alias in node.names:
                yield name if (name := f"{origin}.{alias.name}") in modules else origin


def import_graph(folder):
    """For each module in the folder, the others there that it imports."""
    places = {}
    for path in folder.rglob("*.py"):
        parts = path.relative_to(folder.parent).with_suffix("").parts
        places[".".join(parts).removesuffix(".__init__")] = path, ".".join(parts[:-1])
    return {
        module: (set(imported_by(*place, places)) & places.keys()) - {module}
        for module, place in places.items()
    }


def cycle_in(graph):
    try:
        TopologicalSorter(graph).prepare()
    except CycleError as error:
        return " imports ".join(reversed(error.args[1]))
    return None


def test_the_package_has_no_import_cycle():
    graph = import_graph(PACKAGE)
    assert "neo_oscinfer.results.cycles" in graph["neo_oscinfer.results.base"]
    assert not (cycle := cycle_in(graph)), cycle


def test_numba_is_imported_only_where_a_mismatch_is_reported():
    importers = {
        path.name
        for path in PACKAGE.rglob("*.py")
        for name in imported_by(path, "neo_oscinfer", ())
        if name.partition(".")[0] in ("numba", "llvmlite")
    }
    assert importers == {"numba_api.py"}


@pytest.mark.parametrize(
    ("last", "is_cycle"),
    [
        ("import pack.a", True),
        ("from . import a", True),
        ("from pack import thing", True),
        ("def late():\n    from pack.a import thing", True),
        ("if TYPE_CHECKING:\n    from .a import thing", True),
        ("from pack import leaf", False),
        ("import pack.leaf", False),
    ],
)
def test_each_way_to_close_a_cycle_is_noticed(last, is_cycle, tmp_path):
    sources = {
        "__init__": "from pack.a import thing",
        "a": "from pack import b",
        "b": "from pack.c import other",
        "c": last,
        "leaf": "import os",
    }
    (folder := tmp_path / "pack").mkdir()
    for name, source in sources.items():
        (folder / f"{name}.py").write_text(source)
    assert (cycle_in(import_graph(folder)) is not None) == is_cycle
