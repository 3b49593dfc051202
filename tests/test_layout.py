"""Imports point one way, so that each package can be read knowing only those before it."""

import ast
import graphlib
from pathlib import Path

import roasolver

PACKAGE = Path(roasolver.__file__).parent
ORDER = (
    "version errors clock arrays limits distributions problem theory reductions model solvers profiles pipeline "
    "exact analysis menus estimates selling formats plots api pickled __init__ cli"
)
RANK = {name: rank for rank, name in enumerate([*ORDER.split(), "__main__"])}
MODULES = sorted(path.relative_to(PACKAGE) for path in PACKAGE.rglob("*.py"))

NOTEBOOK_VIEWS = {"roasolver.formats.write.notebook.setting_html", "roasolver.formats.write.notebook.solution_html"}
"""The only imports that point the other way. A notebook asks the object itself for its HTML, in `_repr_html_`."""

FORMATTING_HELPERS = {
    "class_entries",
    "details_of",
    "entries_of",
    "proof_of",
    "reserves_in",
    "seller_of",
    "item_names_of",
    "text",
    "number_text",
}
"""These functions of `analysis` and `exact` only fetch, list or format a result that has already been found."""


def imports(module):
    """Each name that the module imports from the package, as the parts of its path, wherever the statement stands."""
    for node in ast.walk(ast.parse((PACKAGE / module).read_text(encoding="utf-8"))):
        if isinstance(node, ast.ImportFrom):
            assert node.level == 0
            names = [f"{node.module}.{alias.name}" for alias in node.names]
        else:
            names = [alias.name for alias in node.names] if isinstance(node, ast.Import) else []
        names = [name for name in names if name not in NOTEBOOK_VIEWS]
        yield from (name.split(".")[1:] or ["__init__"] for name in names if name.split(".")[0] == "roasolver")


def source_of(path):
    """The module that an imported name is, or else the module that it is taken from."""
    for parts in (path, path[:-1]):
        for candidate in (Path(*parts, "__init__.py"), Path("/".join(parts) + ".py")):
            if candidate in MODULES:
                return candidate
    raise AssertionError(f"no module provides {path}")


def test_imports_point_upwards_and_take_no_private_name():
    assert len(MODULES) > len(RANK)
    for module in MODULES:
        own = RANK[module.parts[0].removesuffix(".py")]
        for path in imports(module):
            assert RANK.get(path[0], RANK["__init__"]) <= own, (module, path)
            assert not path[-1].startswith("_") or path[-1].endswith("__"), (module, path)


def test_no_modules_import_each_other_in_a_cycle():
    """Imports inside functions and imports for type checking count too."""
    graph = {module: {source_of(path) for path in imports(module)} for module in MODULES}
    assert Path("problem/setting.py") in graph[Path("problem/solution.py")]
    graphlib.TopologicalSorter(graph).prepare()  # This raises a CycleError that lists the modules.


def test_writers_only_format():
    """From the packages that compute, a writer takes classes and constants, but no function that does the work."""
    paths = [path for module in MODULES if module.parts[:2] == ("formats", "write") for path in imports(module)]
    packages = {path[0] for path in paths}
    assert "problem" in packages
    assert not packages & {"solvers", "pipeline"}
    computing = ("theory", "reductions", "model", "exact", "analysis", "profiles", "menus", "estimates", "selling")
    functions_and_modules = {path[-1] for path in paths if path[0] in computing and path[-1].islower()}
    assert functions_and_modules <= FORMATTING_HELPERS


def modules_under(*folder):
    found = [module for module in MODULES if module.parts[: len(folder)] == folder]
    assert found
    return found


def nodes_of(module):
    return ast.walk(ast.parse((PACKAGE / module).read_text(encoding="utf-8")))


def reached_from(modules):
    """These modules and all that they import, however indirectly, with the packages that hold them."""
    reached, waiting = set(), set(modules)
    while waiting:
        module = waiting.pop()
        reached.add(module)
        packages = {folder / "__init__.py" for folder in module.parents if folder.parts}
        waiting |= ({source_of(path) for path in imports(module)} | packages) - reached
    return reached


def libraries_of(module):
    """The first part of every name that the module imports."""
    for node in nodes_of(module):
        if isinstance(node, ast.ImportFrom):
            yield node.module.split(".")[0]
        elif isinstance(node, ast.Import):
            yield from (alias.name.split(".")[0] for alias in node.names)


def test_the_bounds_import_no_solver_and_no_search_even_indirectly():
    reached = reached_from(modules_under("estimates", "bounds"))
    assert Path("distributions/tabulation.py") in reached  # No module of the bounds imports this one itself.
    barred = [("solvers",), ("pipeline",), ("estimates", "search"), ("estimates", "uncertified")]
    assert not reached & {module for folder in barred for module in modules_under(*folder)}
    libraries = {library for module in reached for library in libraries_of(module)}
    assert "scipy" in libraries
    assert not libraries & {"highspy", "cplex", "docplex"}


def test_a_search_sets_no_figure():
    """It cannot build a result, and it stores nothing in the bounds to which it makes its proposals."""
    for module in modules_under("estimates", "search"):
        assert not [path for path in imports(module) if path[-1] in ("Interval", "SolvedGrid", "Estimate")], module
        stores = [node for node in nodes_of(module) if isinstance(getattr(node, "ctx", None), ast.Store)]
        assert not [target for target in map(ast.unparse, stores) if "bounds." in target], module
