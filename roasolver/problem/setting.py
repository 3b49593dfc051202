"""A setting: what one input file says, before anything is expanded.

The functions after the class are its internal interface: what the package's other modules may ask of a setting.
Pickles name the fields, so those keep their names, and a new field needs a default.
"""

import itertools
import math
import reprlib
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import KW_ONLY, dataclass
from functools import cached_property
from typing import Any, cast

from numpy.typing import ArrayLike

from roasolver.errors import InputError
from roasolver.problem import arguments, limits
from roasolver.problem.arguments import ADDITIVE
from roasolver.problem.arrays import Floats, frozen
from roasolver.problem.from_arrays import iid_fields, listed_fields
from roasolver.problem.type_table import TypeClasses, TypeTable
from roasolver.problem.written import WRITTEN_CELLS, Written

Trial = tuple[int, ...]
"""One trial: the number of bidders in each class."""

Bidders = int | Iterable[int]
"""One class's number of bidders, or the numbers to try."""

_NAMED_CLASSES = 12
_CACHED = ("values", "probabilities", "_table")


@dataclass(frozen=True, eq=False, repr=False)
class Setting:
    """Bidder classes, their types, and the numbers of bidders to try.

    Get one from `read_setting`, `parse_setting`, or one of the `from_` methods.
    """

    _weights: Floats
    """(classes, type classes), each row summing to 1."""
    _type_classes: TypeClasses
    multiplicities: tuple[tuple[int, ...], ...]
    """For each class, its numbers of bidders."""
    name: str = "the setting"
    _: KW_ONLY
    model: str = ADDITIVE
    """`"additive"`, or `"grades"`: the items are the grades of one good, so at most one is sold."""
    costs: tuple[float, ...] = ()
    """What each item costs the seller when it is sold. Empty when all are zero."""
    _item_names: tuple[str, ...] = ()
    _class_names: tuple[str, ...] = ()
    _continuous: Any = None
    """The distributions of which the types are a grid."""
    _written: tuple[Any, ...] | None = None
    """A `Written`."""
    _written_costs: tuple[Any, ...] = ()
    _sample_notes: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        costs = arguments.costs(self.costs, self.items)
        written = tuple(arguments.as_written(self.costs)) if costs else ()
        # `dataclasses.replace` passes the rounded costs back, beside what they were rounded from.
        if all(type(cost) is float for cost in written) and costs == tuple(map(float, self._written_costs)):
            written = self._written_costs
        vars(self).update(model=arguments.model(self.model), costs=costs, _written_costs=written)
        keep = self._written is not None and _cells(self) <= WRITTEN_CELLS.maximum
        vars(self).update(_written=tuple(self._written or ()) if keep else None)

    @classmethod
    def from_arrays(
        cls,
        values: ArrayLike,
        weights: ArrayLike,
        bidders: Bidders | Sequence[Bidders],
        *,
        model: str = ADDITIVE,
        costs: ArrayLike = (),
    ) -> "Setting":
        """Explicit types: `values` is (types, items), or (types,) for one item.

        For one class, `weights` is (types,) and `bidders` a number or the numbers to try.
        For several, `weights` is (classes, types) and `bidders` has one such entry a class.
        """
        return cls(**listed_fields(values, weights, bidders), model=model, costs=cast(Any, costs))

    @classmethod
    def from_iid(
        cls,
        values: ArrayLike,
        weights: ArrayLike,
        *,
        items: int,
        bidders: Bidders,
        model: str = ADDITIVE,
        costs: ArrayLike = (),
    ) -> "Setting":
        """One class, whose value for each of `items` items is drawn independently from `values`."""
        return cls(**iid_fields(values, weights, items, bidders), model=model, costs=cast(Any, costs))

    @classmethod
    def from_distributions(
        cls,
        distributions: Any,
        bidders: Bidders | Sequence[Bidders],
        *,
        items: int | None = None,
        points: int | Sequence[int] = 20,
        spacing: str | None = None,
        round: str | None = None,
        model: str = ADDITIVE,
        costs: ArrayLike = (),
    ) -> "Setting":
        """Independent values from `scipy.stats` distributions, cut into `points` cells an item.

        For one class, give one distribution for all `items` or a list with one an item, and `bidders` as a number or
        the numbers to try. For several, give a list of such lists, and one entry of `bidders` a class.
        """
        from roasolver.problem.continuous.from_python import independent_fields

        fields = independent_fields(distributions, bidders, items, points, spacing, round)
        return cls(**fields, model=model, costs=cast(Any, costs))

    @classmethod
    def from_density(
        cls,
        density: Any,
        box: ArrayLike,
        bidders: Bidders,
        *,
        points: int | Sequence[int] = 20,
        round: str | None = None,
        model: str = ADDITIVE,
        costs: ArrayLike = (),
    ) -> "Setting":
        """One class, with a joint density like `lambda x, y: x + y` on a `box` of one (low, high) an item."""
        from roasolver.problem.continuous.from_python import density_fields

        return cls(**density_fields(density, box, bidders, points, round), model=model, costs=cast(Any, costs))

    @property
    def classes(self) -> int:
        """The number of bidder classes."""
        return len(self._weights)

    @property
    def items(self) -> int:
        """The number of items."""
        return len(self._type_classes.constants)

    @property
    def trial_count(self) -> int:
        """The number of trials, repeats included."""
        return math.prod(map(len, self.multiplicities))

    def trials(self) -> Iterator[Trial]:
        """Each trial's number of bidders in each class, the first class varying slowest."""
        return itertools.product(*self.multiplicities)

    @cached_property
    def values(self) -> Floats:
        """(types, items): every type, in the thesis's order."""
        return frozen(self._table.values())

    @cached_property
    def probabilities(self) -> Floats:
        """(classes, types): each class's distribution over `values`."""
        return frozen(self._weights[:, self._table.type_class] * self._table.shares)

    @cached_property
    def _table(self) -> TypeTable:
        check_full_output(self)
        return TypeTable(self._type_classes)

    def __repr__(self) -> str:
        variant = f" model={self.model!r}" * (self.model != ADDITIVE) + f" costs={reprlib.repr(self.costs)}" * bool(
            self.costs
        )
        return f"<Setting classes={self.classes} items={self.items} trials={self.trial_count}{variant}>"

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name not in _CACHED}

    def __setstate__(self, state: dict[str, Any]) -> None:
        """Pickling loses the read-only flag, so cached arrays are made afresh."""
        vars(self).update({name: value for name, value in state.items() if name not in _CACHED})


def blank_setting_with_model_or_costs(cls: type[Setting]) -> Setting:
    """Pickles of version 1.0.0 call this."""
    return object.__new__(cls)


def is_plain(setting: Setting) -> bool:
    """Whether it is of the thesis's model: additive, with no costs."""
    return setting.model == ADDITIVE and not setting.costs


def item_costs(setting: Setting) -> tuple[float, ...]:
    """One cost per item, which is 0 where the setting has no costs."""
    return setting.costs or (0.0,) * setting.items


def item_names(setting: Setting) -> tuple[str, ...]:
    """One name an item, or none at all."""
    return setting._item_names


def class_names(setting: Setting) -> tuple[str, ...]:
    """One name a class, or none at all."""
    return setting._class_names


def continuous_of(setting: Setting) -> Any:
    """The distributions of which the setting is a grid, or None."""
    return setting._continuous


def sample_notes(setting: Setting) -> tuple[str, ...]:
    """For each class that was read from samples, how many came from which columns of which file."""
    return setting._sample_notes


def written_numbers(setting: Setting) -> tuple[Written, tuple[Any, ...]]:
    """The tables and the costs as they were written. A setting that has not kept them is refused."""
    WRITTEN_CELLS.check(_cells(setting), setting.name)
    if setting._written is None:
        raise InputError(f"{setting.name} holds only rounded numbers: for an exact answer, read or build it anew")
    return Written(*setting._written), setting._written_costs


def _cells(setting: Setting) -> int:
    table = setting._type_classes
    return setting._weights.size + table.constants.size + table.distributions.size + table.support.size


def class_weights(setting: Setting) -> Floats:
    """(classes, type classes), each row summing to 1."""
    return setting._weights


def type_classes_of(setting: Setting) -> TypeClasses:
    return setting._type_classes


def type_table_of(setting: Setting) -> TypeTable:
    """The full list of types, which is refused if full output would be."""
    return setting._table


def check_full_output(setting: Setting) -> None:
    rows = 1 + setting.items + setting.classes * (setting.items + 2)
    remedy = "Brief output (-bt or -bf) would work."
    limits.FULL_CELLS.check(rows * setting._type_classes.count_types(), setting.name, remedy)


def chosen_trial(setting: Setting, bidders: Bidders | None) -> Trial:
    """The trial that a caller means by `bidders`."""
    if bidders is None:
        if setting.trial_count > 1:
            raise InputError(f"{setting.name} has {setting.trial_count} trials: name one, or use solve_all")
        return next(setting.trials())
    counts = arguments.listed(bidders, setting.classes)
    return tuple(count for (count,) in arguments.multiplicities([[count] for count in counts], setting.classes))


def trial_name(setting: Setting, trial: Trial) -> str:
    """What messages call a trial."""
    more = ["…"] if len(trial) > _NAMED_CLASSES else []
    return " ".join([f"{setting.name}, trial n =", *map(str, trial[:_NAMED_CLASSES]), *more])
