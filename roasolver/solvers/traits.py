"""What each solver needs of the pipeline. It is declared here, so that it is known before any library is imported."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Traits:
    module: str
    class_name: str
    """The solver's class, and its module within `roasolver.solvers`."""
    merges: bool = True
    """Whether it gets the market after merging and symmetry, instead of every type as listed."""
    omits_rare_types: bool = False
    """Whether it is spared the types that are too rare to matter, which ruin a large model's conditioning."""
    fails_repeatedly: bool = False
    """Whether a failure in one trial is likely to recur. If so, `auto` leaves it out of the market's later trials."""
    wants_one_thread: bool = False
    """Whether its linear algebra is faster on one thread. `threads.py` says why."""
    serves_profiles: bool = False
    """Whether `roasolver.profiles` has the same method, for the markets to which Border's theorem does not apply."""


TRAITS = {
    "cplex": Traits("cplex.solver", "CplexSolver", fails_repeatedly=True),
    "highs": Traits("highs.solver", "HighsSolver", omits_rare_types=True, serves_profiles=True),
    "interior": Traits("interior.solver", "InteriorSolver", omits_rare_types=True, wants_one_thread=True),
    "myerson": Traits("myerson", "MyersonSolver"),
    "splitting": Traits(
        "splitting.solver", "SplittingSolver", omits_rare_types=True, wants_one_thread=True, serves_profiles=True
    ),
    "thesis": Traits("cplex.thesis", "ThesisSolver", merges=False),
}
