"""One item: Myerson's auction, in closed form, with the flow that proves it."""

from collections.abc import Iterator

from roasolver.errors import SolverError
from roasolver.problem.market import Market
from roasolver.solvers.base import Candidate, Context
from roasolver.theory.myerson import SeparateSales


class MyersonSolver:
    def __init__(self, market: Market) -> None:
        if market.items != 1:
            raise SolverError(f"--solver myerson sells one item, and there are {market.items}; use --solver auto")
        self._market = market

    def candidates(self, context: Context) -> Iterator[Candidate]:
        sales = SeparateSales.of(self._market, context.bidders)
        yield Candidate(sales.auction(), sales.flow())
