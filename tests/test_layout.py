"""Imports point one way, so that each package can be read knowing only those before it."""

import ast
from pathlib import Path

import roasolver

PACKAGE = Path(roasolver.__file__).parent
ORDER = (
    "version errors clock problem theory reductions model solvers pipeline exact analysis formats api pickled "
    "__init__ cli"
)
RANK = {name: rank for rank, name in enumerate([*ORDER.split(), "__main__"])}
MODULES = sorted(path.relative_to(PACKAGE) for path in PACKAGE.rglob("*.py"))


def imports(module):
    """Each name that the module imports from the package, as the parts of its path, wherever the statement stands."""
    for node in ast.walk(ast.parse((PACKAGE / module).read_text(encoding="utf-8"))):
        if isinstance(node, ast.ImportFrom):
            assert node.level == 0
            names = [f"{node.module}.{alias.name}" for alias in node.names]
        else:
            names = [alias.name for alias in node.names] if isinstance(node, ast.Import) else []
        yield from (name.split(".")[1:] or ["__init__"] for name in names if name.split(".")[0] == "roasolver")


def test_imports_point_upwards_and_take_no_private_name():
    assert len(MODULES) > len(RANK)
    for module in MODULES:
        own = RANK[module.parts[0].removesuffix(".py")]
        for path in imports(module):
            assert RANK.get(path[0], RANK["__init__"]) <= own, (module, path)
            assert not path[-1].startswith("_") or path[-1].endswith("__"), (module, path)


def test_writers_import_no_solver():
    rooms = {path[0] for module in MODULES if module.parts[:2] == ("formats", "write") for path in imports(module)}
    assert "problem" in rooms
    assert not rooms & {"solvers", "pipeline"}
