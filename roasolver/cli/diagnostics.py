"""What stderr says about a solved trial."""

from roasolver import Solution
from roasolver.cli.console import Console, Exit
from roasolver.model.program import model_size
from roasolver.problem.setting import trial_name
from roasolver.problem.solution import lift_of, notes_of


def report(solution: Solution, tolerance: float, verbose: bool, console: Console) -> None:
    name, residuals = trial_name(solution.setting, solution.multiplicities), solution.residuals
    notes = f" ({'; '.join(notes_of(solution))})" if notes_of(solution) else ""
    if verbose:
        variables, rows = model_size(lift_of(solution).reduced.market)
        console.note(
            f"{name}: solver {solution.solver}, {variables:,} variables, {rows:,} rows before cuts, "
            f"{solution.oracle_calls:,} oracle calls, gap {residuals.gap:.1e}{notes}"
        )
    if not solution.certified:
        console.warn(
            f"{name} is not certified at tolerance {tolerance:g}: the optimal revenue lies between "
            f"{solution.revenue:.10g} and {solution.upper_bound:.10g}; residuals: feasibility "
            f"{residuals.feasibility:.1e}, incentives {residuals.incentives:.1e}, gap {residuals.gap:.1e}{notes}",
            Exit.UNCERTIFIED,
        )
