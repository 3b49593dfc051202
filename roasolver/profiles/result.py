"""The public result of `roasolver.dsic`."""

from dataclasses import InitVar, dataclass
from typing import TYPE_CHECKING

from roasolver.errors import InputError

if TYPE_CHECKING:
    from roasolver.profiles.kept import KeptMechanism
else:
    KeptMechanism = object  # Importing it would load SciPy, but `typing.get_type_hints` needs the name.


@dataclass(frozen=True)
class DsicRevenue:
    """The optimal revenue under dominant-strategy incentives and ex-post participation.

    Attributes
    ----------
    revenue : float
        What the best such auction that was found earns. It is never above the trial's Bayesian revenue.
    upper_bound : float
        No such auction earns more than this.
    certified : bool
        Whether `revenue` and `upper_bound` are within the tolerance of each other.
    """

    revenue: float
    upper_bound: float
    certified: bool
    _mechanism: InitVar[KeptMechanism | None] = None  # `replace` passes this on, and `astuple` leaves it out.

    def __post_init__(self, _mechanism: KeptMechanism | None) -> None:
        object.__setattr__(self, "_mechanism", _mechanism)


def mechanism_of(result: DsicRevenue) -> KeptMechanism:
    """The auction that earns the result's revenue."""
    mechanism: KeptMechanism | None = getattr(result, "_mechanism", None)
    if mechanism is None:
        raise InputError("this result holds only its figures, as those of earlier releases do: call dsic again")
    return mechanism
