"""No public function changes the caller's process. Each script runs in a fresh interpreter."""

import inspect
import json

import pytest

import roasolver
from tests import processes, samples

STATE = """
import decimal, gc, json, locale, logging, os, random, signal, sys, threading, warnings
import cplex, matplotlib, numpy as np, scipy.optimize, scipy.special, scipy.stats

def cplex_behaviour():
    model = cplex.Cplex()
    model.set_results_stream(None)
    model.variables.add(obj=[1], lb=[1])
    model.solve()
    internal = cplex._internal
    functions = cplex.Cplex.solve, internal._procedural.SigIntHandler, internal._list_array_utils.array_to_list
    return type(model.solution.get_values()), model.parameters.get_changed(), [id(each) for each in functions]

def state():
    return {
        "environment": dict(os.environ),
        "folder": os.getcwd(),
        "NumPy's printing": np.get_printoptions(),
        "NumPy's errors": np.geterr(),
        "NumPy's generator": hash(np.random.get_state()[1].tobytes()) + np.random.get_state()[2],
        "SciPy's errors": scipy.special.geterr(),
        "Python's generator": hash(random.getstate()),
        "cplex": cplex_behaviour(),
        "Matplotlib": {key: repr(value) for key, value in dict.items(matplotlib.rcParams)},
        "pyplot": "matplotlib.pyplot" in sys.modules,
        "warnings": (list(warnings.filters), warnings.showwarning),
        "logging": (logging.root.level, list(logging.root.handlers), logging.root.manager.disable),
        "signals": [signal.getsignal(number) for number in signal.valid_signals()],
        "threads": threading.enumerate(),
        "streams": (sys.stdin, sys.stdout, sys.stderr),
        "hooks": (sys.excepthook, sys.unraisablehook, threading.excepthook, list(sys.path)),
        "interpreter": (sys.getrecursionlimit(), sys.getswitchinterval(), gc.isenabled(), gc.get_threshold()),
        "digits": getattr(sys, "get_int_max_str_digits", int)(),
        "decimals": (decimal.getcontext().prec, decimal.getcontext().rounding),
        "locale": locale.setlocale(locale.LC_ALL),
    }

np.set_printoptions(formatter={"float": "{:.2f}".format})
changes = {}
for statement in STATEMENTS:
    before = state()
    exec(statement)
    after = state()
    changes[statement] = [name for name in before if before[name] != after[name]]
print(json.dumps(changes))
"""

STATEMENTS = [
    "from roasolver import *",
    "setting = read_setting('input.txt')",
    "parse_setting(open('input.txt').read())",
    "solution = solve(setting, 2)",
    *(f"solve(setting, 2, solver={name!r})" for name in ("thesis", "highs", "interior", "splitting")),
    "solve(setting, 2, exact=True)",
    "list(solve_all(setting))",
    "compare(solution)",
    "dsic(setting, 2)",
    "implement(solution).sell([[3, 4], [4, 4]])",
    "save(implement(solution), 'auction.json'); read_auction('auction.json')",
    "save(solution, 'solution.csv'); read_solution('solution.csv')",
    "menu(solve(Setting.from_iid([1, 2], [1, 1], items=2, bidders=1)))",
    "save(solution, 'solution.json')",
    "plot(solution).savefig('solution.png')",
    "estimate(Setting.from_distributions(scipy.stats.uniform(), 2, items=2), tolerance=0.05)",
]


def changes_by(statements):
    result = processes.script(f"STATEMENTS = {statements!r}\n{STATE}")
    assert (result.returncode, result.stderr) == (0, "")
    return {statement: names for statement, names in json.loads(result.stdout).items() if names}


def test_every_public_function_is_tried():
    functions = [name for name in roasolver.__all__ if inspect.isfunction(getattr(roasolver, name))]
    assert [name for name in functions if not any(f"{name}(" in each for each in STATEMENTS)] == []


def test_no_public_function_changes_the_process(folder):
    """The last statement is the control: a model of docplex changes NumPy and cplex."""
    control = "from docplex.mp.model import Model; model = Model(); model.get_cplex()"
    changes = changes_by([*STATEMENTS, control])
    assert {"NumPy's printing", "cplex"} <= set(changes.pop(control))
    assert changes == {}


def test_cplex_keeps_its_ctrl_c_handler_if_roasolver_imports_it_first(folder):
    result = processes.script("""
import os
before = dict(os.environ)
import roasolver
print(roasolver.solve(roasolver.read_setting("input.txt"), 2).solver)
import cplex
print(dict(os.environ) == before, cplex._internal._procedural.CPLEX_PY_DISABLE_SIGHANDLER)
""")
    assert result.stdout.split() == ["cplex", "True", "None"]


@pytest.mark.parametrize("order", ["theirs ours", "ours theirs ours theirs"])
def test_the_callers_docplex_and_our_solves_leave_each_other_alone(folder, order):
    result = processes.script(f"""
import roasolver

def ours():
    for solution in roasolver.solve_all(roasolver.read_setting("input.txt")):
        assert (solution.solver, solution.certified) == ("cplex", True)
        print(solution.revenue)

def theirs():
    from docplex.mp.model import Model
    model = Model()
    model.maximize(model.integer_var(ub=2.5))
    assert model.solve().objective_value == 2

for name in {order.split()!r}:
    globals()[name]()
""")
    assert (result.returncode, result.stderr) == (0, "")
    revenues = list(map(float, result.stdout.split()))
    assert revenues == pytest.approx([*samples.EXAMPLE_REVENUES] * order.count("ours"))
