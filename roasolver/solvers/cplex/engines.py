"""CPLEX's `Cplex` objects: how one is set up, run and put away."""

import atexit

import cplex

from roasolver.model.program import COMMUNITY_LIMIT
from roasolver.model.tolerances import SIMPLEX_TOLERANCE

_spares: list[cplex.Cplex] = []
"""One engine waits here for the next model, because starting another takes a quarter of a small trial's time."""


def empty_engine() -> cplex.Cplex:
    """An engine with our parameters, and no rows or columns."""
    try:
        engine = _spares.pop()
    except IndexError:
        return _new_engine()
    engine.linear_constraints.delete()
    engine.variables.delete()
    return engine


def put_away(engine: cplex.Cplex) -> None:
    """End an engine that nothing uses any more, or keep it as the spare if it holds little memory."""
    if _spares or not is_small(engine):
        engine.end()
    else:
        _spares.append(engine)


def is_small(engine: cplex.Cplex) -> bool:
    rows: int = engine.linear_constraints.get_num()
    columns: int = engine.variables.get_num()
    return max(rows, columns) <= COMMUNITY_LIMIT


def optimise(engine: cplex.Cplex) -> None:
    """Do what `Cplex.solve` does for a MIP or an LP, but leave Ctrl-C to Python.

    `Cplex.solve` installs a handler for the whole process, which swallows a Ctrl-C that comes as a solve ends. Its only
    public switch is an environment variable, which would also take the handler from the caller's own models.
    """
    is_lp = engine.get_problem_type() == engine.problem_type.LP
    try:
        library = cplex._internal._pycplex
        routine = library.CPXXdualopt if is_lp else library.CPXXmipopt
        check_status = cplex._internal._procedural.check_status
        environment = engine._env._e
        problem = engine._lp
        engine._setup_callbacks()
    except AttributeError:  # These names are private, so a later CPLEX may not have them.
        engine.solve()
    else:
        check_status(environment, routine(environment, problem))


def _new_engine() -> cplex.Cplex:
    engine = cplex.Cplex()
    engine.set_results_stream(None)
    engine.set_log_stream(None)
    engine.set_warning_stream(None)
    engine.set_error_stream(None)  # Errors are raised too.
    engine.objective.set_sense(engine.objective.sense.maximize)

    parameters = engine.parameters
    parameters.mip.display.set(0)  # Each line of a log is a call into Python, even if it goes nowhere.
    parameters.simplex.display.set(0)
    parameters.paramdisplay.set(0)
    parameters.preprocessing.presolve.set(0)  # Presolve assumes that it sees all rows, but the lazy ones are missing.
    parameters.mip.tolerances.mipgap.set(0)
    parameters.mip.tolerances.absmipgap.set(0)
    parameters.simplex.tolerances.feasibility.set(SIMPLEX_TOLERANCE)
    parameters.simplex.tolerances.optimality.set(SIMPLEX_TOLERANCE)
    parameters.read.scale.set(-1)  # The program comes scaled.
    parameters.mip.strategy.heuristicfreq.set(-1)  # There is nothing to round.
    parameters.advance.set(0)  # The last trial's answer may oversell in this one.
    parameters.threads.set(1)
    return engine


@atexit.register
def _end_spares() -> None:
    """The garbage collector would end an engine's parts in any order."""
    while _spares:
        _spares.pop().end()
