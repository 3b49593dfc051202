"""Certified revenue-optimal auctions for several bidders and items, with finite or continuous values.

The names below are the whole public API. The manual is in this package's `docs` folder.
"""

from typing import TYPE_CHECKING

from roasolver import pickled
from roasolver.api import (
    compare,
    dsic,
    estimate,
    implement,
    menu,
    plot,
    read_auction,
    read_solution,
    save,
    solve,
    solve_all,
)
from roasolver.errors import InputError, InputWarning, OutputError, RoaSolverError, SolverError
from roasolver.estimates.result import Estimate, SolvedGrid
from roasolver.formats.read.any_input import parse_setting, read_setting
from roasolver.problem.setting import Setting
from roasolver.problem.solution import Flow, Residuals, Solution
from roasolver.version import __version__

__all__ = [
    "Comparison",
    "DsicRevenue",
    "Estimate",
    "ExPostRule",
    "Flow",
    "GradeComparison",
    "InputError",
    "InputWarning",
    "MenuEntry",
    "OutputError",
    "Priority",
    "Residuals",
    "RoaSolverError",
    "Sale",
    "Setting",
    "Solution",
    "SolvedGrid",
    "SolverError",
    "__version__",
    "compare",
    "dsic",
    "estimate",
    "implement",
    "menu",
    "parse_setting",
    "plot",
    "read_auction",
    "read_setting",
    "read_solution",
    "save",
    "solve",
    "solve_all",
]

pickled.stand_in_for_former_modules()

if TYPE_CHECKING:
    from roasolver.analysis.comparisons import Comparison, GradeComparison
    from roasolver.menus.listing import MenuEntry
    from roasolver.profiles.result import DsicRevenue
    from roasolver.selling.ex_post import ExPostRule, Sale
    from roasolver.selling.rankings import Priority
else:

    def __getattr__(name: str) -> object:
        """Import a result class when it is first used, so that importing the package stays quick."""
        if name not in __all__:
            raise AttributeError(f"module 'roasolver' has no attribute {name!r}")
        return pickled.find(name)

    def __dir__() -> list[str]:
        return sorted({*globals(), *__all__})
