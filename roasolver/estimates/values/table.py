"""Another name for `distributions.table`."""

from roasolver.distributions.table import MAX_CELLS, SUM_ROUNDING, Table
from roasolver.estimates.values.simple import market_of

__all__ = ["MAX_CELLS", "SUM_ROUNDING", "Table", "market_of"]
