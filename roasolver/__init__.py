"""Revenue-optimal auctions for additive bidders with finitely many types, each with a certificate.

The names below are the whole public API. The manual is in this package's `docs` folder.
"""

from roasolver.api import compare, dsic, estimate, implement, menu, plot, save, solve, solve_all
from roasolver.errors import InputError, InputWarning, RoaSolverError, SolverError
from roasolver.formats.read.any_input import parse_setting, read_setting
from roasolver.problem.setting import Setting
from roasolver.problem.solution import Solution
from roasolver.version import __version__

__all__ = [
    "InputError",
    "InputWarning",
    "RoaSolverError",
    "Setting",
    "Solution",
    "SolverError",
    "__version__",
    "compare",
    "dsic",
    "estimate",
    "implement",
    "menu",
    "parse_setting",
    "plot",
    "read_setting",
    "save",
    "solve",
    "solve_all",
]
