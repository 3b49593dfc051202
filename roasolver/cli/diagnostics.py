"""What stderr says about a solved trial."""

from roasolver import Solution
from roasolver.cli.console import Console, Exit
from roasolver.cli.files import first_of
from roasolver.model.program import model_size
from roasolver.problem.grids.discretisation import DEFAULT_POINTS
from roasolver.problem.setting import trial_name
from roasolver.problem.solution import lift_of, notes_of


def report(solution: Solution, tolerance: float, verbose: bool, console: Console) -> None:
    """Warn if the trial is not certified. With `verbose`, also say how it was solved."""
    name = trial_name(solution.setting, solution.multiplicities)
    residuals = solution.residuals
    notes = "; ".join(notes_of(solution))
    remark = f" ({notes})" if notes else ""
    if verbose:
        market = lift_of(solution).reduced.market
        variables, rows = model_size(market)
        size = "over whole profiles" if market.unit_demand else f"{variables:,} variables, {rows:,} rows before cuts"
        console.note(
            f"{name}: solver {solution.solver}, {size}, "
            f"{solution.oracle_calls:,} oracle calls, gap {residuals.gap:.1e}{remark}"
        )
    if not solution.certified:
        console.warn(
            f"{name} is not certified at tolerance {tolerance:g}: the optimal revenue lies between "
            f"{solution.revenue:.10g} and {solution.upper_bound:.10g}; residuals: feasibility "
            f"{residuals.feasibility:.1e}, incentives {residuals.incentives:.1e}, gap {residuals.gap:.1e}{remark}",
            Exit.UNCERTIFIED,
        )


def note_default_grids(names: list[str], console: Console) -> None:
    """Say once, for all the inputs that left their grid to the default, that their revenue is only that grid's."""
    if names:
        console.note(
            f"{first_of(names)}: the revenue is that of a grid of {DEFAULT_POINTS} points per item, and not of the "
            "continuous values. For theirs, run `roasolver estimate`; to keep a grid, give the key 'points'"
        )
