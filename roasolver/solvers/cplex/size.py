"""Whether a market's model is too large for this CPLEX, found out before anything large is built."""

import numpy as np

from roasolver.clock import NO_LIMIT
from roasolver.errors import SolverError
from roasolver.model.program import COMMUNITY_LIMIT, model_size
from roasolver.model.rows import Rows
from roasolver.problem.market import Market
from roasolver.solvers.base import MAX_BYTES, AttemptFailedError
from roasolver.solvers.cplex.model import CplexModel, SizeLimitError

_BYTES_PER_ROW = 300
_BYTES_PER_COEFFICIENT = 60
"""These allow for the model and for the working copies of a solve. They are judgements."""


def check_size(market: Market) -> None:
    """Refuse a market that is over the licence's limit, or that would not fit in memory."""
    variables, rows = model_size(market)
    if max(variables, rows) > COMMUNITY_LIMIT and has_size_limit(COMMUNITY_LIMIT):
        raise over_the_limit(market)
    coefficients = rows * (market.variables / market.pairs + 2)
    if _BYTES_PER_ROW * rows + _BYTES_PER_COEFFICIENT * coefficients > MAX_BYTES:
        raise AttemptFailedError(f"CPLEX's model of {rows:,} rows would not fit in memory; use --solver auto")


def has_size_limit(limit: int) -> bool:
    """Whether this CPLEX refuses more than `limit` variables."""
    zeros = np.zeros(limit)
    try:
        CplexModel(zeros, zeros).solve_with(Rows.none(), NO_LIMIT)
    except SizeLimitError:
        return True
    return False


def over_the_limit(market: Market) -> SolverError:
    variables, rows = model_size(market)
    return SolverError(
        f"the model has {variables:,} variables and {rows:,} rows, and CPLEX's Community Edition takes at most "
        f"{COMMUNITY_LIMIT:,} of each (error 1016); use --solver highs or --solver auto, or a licensed CPLEX"
    )
