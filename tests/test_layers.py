"""The rules of docs/architecture.md. Imports inside functions and under TYPE_CHECKING count."""

import ast
import re
from functools import cache
from graphlib import CycleError, TopologicalSorter
from pathlib import Path

import pytest

PACKAGE = Path(__file__).parent.parent / "smc2mpi"
FLOORS = [
    {"arrays", "errors", "launcher", "version", "waiting"},
    {"memory"},
    {"kernels", "job", "storage", "parallel"},
    {"data", "reliability"},
    {"model"},
    {"samplers"},
    {"record"},
    {"analysis"},
    {"runner"},
    {"reporting"},
    {"results", "checked", "example", "starter", "univariate"},
    {"comparison", "target_comparison"},
    {"api"},
    {"cli", "__init__"},
    {"__main__"},
]


@cache
def imports(package=PACKAGE):
    """Each module's dotted name, and the modules that it imports."""
    paths = {
        ".".join(path.relative_to(package.parent).with_suffix("").parts).removesuffix(
            ".__init__"
        ): path
        for path in package.rglob("*.py")
    }
    graph = {name: set() for name in paths}
    for name, path in paths.items():
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Import):
                graph[name] |= {alias.name for alias in node.names}
            elif isinstance(node, ast.ImportFrom):
                assert node.level == 0, f"{name} has a relative import"
                members = {f"{node.module}.{alias.name}" for alias in node.names}
                graph[name] |= {member if member in paths else node.module for member in members}
    return graph


def part(module):
    return [*module.split("."), "__init__"][1]


def circle(graph):
    try:
        TopologicalSorter(graph).prepare()
    except CycleError as error:
        return error.args[1]
    return None


def test_no_files_import_each_other_in_a_circle():
    assert circle(imports()) is None


@pytest.mark.parametrize("hidden", ["def f():", "if TYPE_CHECKING:"])
def test_a_hidden_circle_would_be_found(tmp_path, hidden):
    (tmp_path / "house").mkdir()
    (tmp_path / "house/a.py").write_text("from house import b")
    (tmp_path / "house/b.py").write_text(f"{hidden}\n    from house.a import name")
    assert set(circle(imports(tmp_path / "house"))) == {"house.a", "house.b"}


def test_imports_only_go_down():
    floor = {name: i for i, names in enumerate(FLOORS) for name in names}
    pairs = {
        (part(module), part(used))
        for module, all_used in imports().items()
        for used in all_used
        if used.split(".")[0] == "smc2mpi"
    }
    assert {(a, b) for a, b in pairs if a != b and floor[b] >= floor[a]} == set()


def importers(prefix):
    return {
        m for m, used in imports().items() if any(f"{u}.".startswith(f"{prefix}.") for u in used)
    }


@pytest.mark.parametrize(
    ("library", "home"), [("h5py", "storage"), ("mpi4py", "parallel"), ("numba", "kernels")]
)
def test_a_library_has_one_importer(library, home):
    assert set(map(part, importers(library))) == {home}


def test_samplers_and_models_touch_no_files():
    assert {"samplers", "model"}.isdisjoint(map(part, importers("smc2mpi.storage")))


def test_only_the_model_asks_which_variant_of_a_part_is_in_use():
    asking = re.compile(r"\.(volatility|shocks|impact|shrinkage) (==|!=|in\b|not in\b)")
    found = {p for p in PACKAGE.rglob("*.py") if asking.search(p.read_text(encoding="utf-8"))}
    assert found <= {PACKAGE / "model/model.py"}
    for folder in ("mean", "impact", "volatility", "shocks"):
        assert set(map(part, importers(f"smc2mpi.model.{folder}"))) <= {"model"}
