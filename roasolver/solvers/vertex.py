"""What a simplex code returns."""

from dataclasses import dataclass

from roasolver.arrays import Floats


@dataclass(frozen=True, eq=False)
class Vertex:
    """An optimal solution, with the rows' and the columns' duals."""

    point: Floats
    multipliers: Floats
    """(rows,), non-negative on `≤` rows."""
    reduced_gains: Floats
    """(columns,): the objective less what the rows charge."""
