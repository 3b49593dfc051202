"""The one interface of an item's continuous distribution, which has three forms.

- A `Law` is a distribution of SciPy on an interval, and can be evaluated anywhere.
- A `Histogram` spreads each cell's probability evenly over the cell.
- A `Table` is a histogram that stands for another distribution, and bounds how far it is from that one.
"""

from typing import Protocol

from roasolver.arrays import Floats
from roasolver.clock import Clock
from roasolver.distributions.histogram import Histogram


class ItemDistribution(Protocol):
    @property
    def low(self) -> float:
        """The lowest value, which may be minus infinity."""

    @property
    def high(self) -> float:
        """The highest value, which may be infinity."""

    @property
    def top_mass(self) -> float:
        """The probability of exactly the value `high`. The other members describe the values below it."""

    @property
    def histogram(self) -> Histogram:
        """An approximation that is fine enough to place cells and to draw samples."""

    def outline(self) -> Floats:
        """A few rising values, from one end of the support to the other, or as far into a tail as it is followed."""

    def tail_mean(self) -> float:
        """`E[value; value beyond the outline]`, which is infinite if the mean is."""

    def cell_probabilities(self, edges: Floats) -> Floats:
        """The probability of each cell between edges that span the outline, up to `cell_doubts`."""

    def cell_doubts(self, edges: Floats) -> Floats | float:
        """A bound on the error of each of `cell_probabilities`, beyond rounding."""

    def fall(self, edges: Floats, doubts: Floats | float) -> float:
        """How much probability the CDF takes back between these values, or 0 if rounding and doubts explain it."""

    def remembering(self, clock: Clock) -> "ItemDistribution":
        """The same distribution, for cells that are cut again and again. If it is slow, it checks the clock."""
