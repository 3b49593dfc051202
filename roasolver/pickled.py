"""Where the classes that saved pickles name are today, so that the code can move while those pickles keep loading.

A pickle names a class by its module. Versions 1.1 and 1.2 wrote `roasolver` or this module there, and the others write
the module that defines the class. If that module is gone, this one answers to its name. A look-up imports the class's
present module, so nothing is imported before it is needed.
"""

import importlib
import sys

_HOMES = {
    "Auction": "problem.market.Auction",
    "Comparison": "analysis.comparisons.Comparison",
    "Density": "distributions.density.Density",
    "Description": "problem.grids.description.Description",
    "DsicRevenue": "profiles.result.DsicRevenue",
    "Estimate": "estimates.result.Estimate",
    "EstimateDetails": "estimates.result.EstimateDetails",
    "ExPostRule": "selling.ex_post.ExPostRule",
    "ExactSolution": "exact.exact_solution.ExactSolution",
    "Finite": "problem.populations.Finite",
    "GradeComparison": "analysis.comparisons.GradeComparison",
    "GridWarning": "problem.grids.discretisation.GridWarning",
    "Histogram": "distributions.histogram.Histogram",
    "Law": "distributions.laws.Law",
    "Lifted": "reductions.classes.Lifted",
    "Market": "problem.market.Market",
    "MarketSolution": "problem.solution.MarketSolution",
    "MenuEntry": "menus.listing.MenuEntry",
    "Offer": "estimates.bounds.offer.ContinuousMenu",
    "Orbits": "reductions.orbits.Orbits",
    "PairFlow": "problem.market.PairFlow",
    "PaperFigure": "plots.paper.PaperFigure",
    "Priority": "selling.rankings.Priority",
    "Proof": "exact.proof.Proof",
    "Reduction": "reductions.classes.Reduction",
    "Sale": "selling.ex_post.Sale",
    "Scale": "plots.scales.Scale",
    "SolvedGrid": "estimates.result.SolvedGrid",
    "TypeClasses": "problem.type_table.TypeClasses",
    "TypeTable": "problem.type_table.TypeTable",
    "_pdf_at": "problem.grids.from_python._pdf_at",
    "blank_setting_with_model_or_costs": "problem.setting.blank_setting_with_model_or_costs",
}
"""The name in a pickle, and where that class or function is now. Public classes are imported through it too."""

_FORMER_MODULES = (
    "analysis.dsic",
    "analysis.dsic.result",
    "analysis.estimate",
    "analysis.estimate.result",
    "analysis.ex_post",
    "analysis.menu",
    "analysis.menu.listing",
    "formats.write.plots",
    "formats.write.plots.paper",
    "formats.write.plots.scales",
    "problem.continuous",
    "problem.continuous.density",
    "problem.continuous.description",
    "problem.continuous.discretisation",
    "problem.continuous.from_python",
    "problem.continuous.histogram",
    "problem.continuous.laws",
    "theory.comparisons",
    "theory.ex_post",
)
"""The modules that saved pickles name but that are gone, with their packages. No new module may take these names."""


def find(name: str) -> object:
    """Import and return the class or function that a pickle calls by this name."""
    if name not in _HOMES:
        raise AttributeError(f"roasolver has no class {name!r}")
    module, current_name = f"roasolver.{_HOMES[name]}".rsplit(".", 1)
    return getattr(importlib.import_module(module), current_name)


__getattr__ = find


def stand_in_for_former_modules() -> None:
    """Python looks in `sys.modules` again after it imports a module's package, so unpickling finds these entries."""
    for module in _FORMER_MODULES:
        sys.modules[f"roasolver.{module}"] = sys.modules[__name__]
