"""The constants that depend on a market's tail. Those of long tails would slow down samples by up to a half."""

from dataclasses import dataclass

from roasolver.problem.market import Market

_RARE = 1e-3
"""A tail is long if the most valuable type is this much rarer than the commonest. Samples and uniform grids are not."""


@dataclass(frozen=True)
class Tuning:
    size_power: int
    """The weights follow this power of the size of a type's values, and of its class."""
    supply_emphasis: tuple[float, float]
    row_emphasis: tuple[float, float]
    """The ranges within which ADMM adapts these penalties. Virtual values on a long tail can be far below values.

    A slack row resists any change in its slack, so a few of them stall the run unless their penalty can fall very low.
    """
    max_penalty: float
    """A limit on the common penalty, which very rare types' lies can drive up until the duals are noise."""
    round_share: float
    """A round has this share of the steps so far. Short ones adapt sooner, and long ones average better."""
    idle_rounds: int
    """A slack row goes after so many rounds with no multiplier."""
    steps_per_ranking: int
    """The projection ranks the claims only this often, as that is most of its cost. With 12, some runs diverged."""

    @classmethod
    def of(cls, market: Market) -> "Tuning":
        most_valuable = market.values.sum(axis=1).argmax()
        is_long = market.probabilities[most_valuable] < _RARE * market.probabilities.max()
        return _LONG_TAIL if is_long else _SHORT_TAIL


# Both sets were fitted on seeds 0 to 9 of the benchmark's draws.
_SHORT_TAIL = Tuning(
    size_power=0,
    supply_emphasis=(1e-2, 1e3),
    row_emphasis=(1e-4, 1e2),
    max_penalty=1e6,
    round_share=0.04,
    idle_rounds=2,
    steps_per_ranking=2,
)

# On a long tail, the penalties also follow a type's values and its number of bidders, and adapt faster and further.
_LONG_TAIL = Tuning(
    size_power=1,
    supply_emphasis=(1e-3, 3e3),
    row_emphasis=(1e-6, 3e3),
    max_penalty=1e2,
    round_share=0.02,
    idle_rounds=6,
    steps_per_ranking=4,
)
