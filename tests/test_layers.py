"""The rules of docs/architecture.md."""

import ast
from pathlib import Path

import pytest

PACKAGE = Path(__file__).parent.parent / "smc2mpi"
LAYERS = [
    {"arrays", "errors", "version"},
    {"kernels"},
    {"model", "data", "job"},
    {"storage", "parallel"},
    {"samplers"},
    {"runner"},
    {"analysis", "reporting"},
    {"cli", "api", "univariate", "__init__", "__main__"},
]


def imports():
    """(the part of the package, a dotted name that it imports, split)."""
    for path in PACKAGE.rglob("*.py"):
        part = path.relative_to(PACKAGE).parts[0].removesuffix(".py")
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Import | ast.ImportFrom):
                prefix = f"{node.module}." if isinstance(node, ast.ImportFrom) else ""
                yield from ((part, (prefix + alias.name).split(".")) for alias in node.names)


def test_imports_never_go_up():
    level = {part: i for i, layer in enumerate(LAYERS) for part in layer}
    inside = {(part, name[1]) for part, name in imports() if name[0] == "smc2mpi"}
    assert {(part, used) for part, used in inside if level[used] > level[part]} == set()


@pytest.mark.parametrize(
    ("library", "home"), [("h5py", "storage"), ("mpi4py", "parallel"), ("numba", "kernels")]
)
def test_a_library_has_one_importer(library, home):
    assert {part for part, name in imports() if name[0] == library} == {home}


def test_samplers_touch_no_files():
    assert not any(part == "samplers" and "storage" in name for part, name in imports())
