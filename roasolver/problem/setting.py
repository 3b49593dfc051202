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
from typing import TYPE_CHECKING, SupportsIndex, cast

from numpy.typing import ArrayLike

from roasolver import limits
from roasolver.arrays import Floats, frozen
from roasolver.errors import InputError
from roasolver.problem import arguments
from roasolver.problem.arguments import ADDITIVE, GRADES, UNIT_DEMAND
from roasolver.problem.from_arrays import SettingFields, iid_fields, listed_fields
from roasolver.problem.type_table import TypeClasses, TypeTable
from roasolver.problem.written import WRITTEN_CELLS, Written, WrittenNumbers

if TYPE_CHECKING:
    from roasolver.problem.grids.description import Description
else:
    Description = object  # Importing it would slow the start, but `typing.get_type_hints` needs the name.

Trial = tuple[int, ...]
"""One trial: the number of bidders in each class."""

Bidders = int | Iterable[int]
"""One class's number of bidders, or the numbers to try."""

_MAX_CLASSES_NAMED = 12
"""A message lists the bidders of at most this many classes, so that it fits on a line."""

_CACHED = ("values", "probabilities", "_table")


@dataclass(frozen=True, eq=False, repr=False)
class Setting:
    """Bidder classes, their types, and the numbers of bidders to try.

    Get one from `read_setting`, `parse_setting`, or one of the `from_` methods. A setting is immutable. Bidders of one
    class draw their types independently from the same distribution, and a type is a value for each item.

    Attributes
    ----------
    multiplicities : tuple of tuple of int
        For each class, the numbers of bidders to try. Each combination of them is one trial.
    name : str
        What messages and pictures call the setting, usually the name of its file.
    model : {"additive", "grades", "unit-demand"}
        With "grades", the items are the grades of one good, so at most one of them is sold. With "unit-demand", each
        bidder wins at most one item.
    costs : tuple of float
        What each item costs the seller when it is sold. It is empty when all costs are zero.
    classes, items, trial_count : int
        The numbers of bidder classes, of items and of trials.
    values : ndarray of shape (types, items)
        Every type's value for each item.
    probabilities : ndarray of shape (classes, types)
        The probability that a bidder of each class has each type.
    """

    _weights: Floats
    """(classes, type classes), each row summing to 1."""
    _type_classes: TypeClasses
    multiplicities: tuple[tuple[int, ...], ...]
    name: str = "the setting"
    _: KW_ONLY
    model: str = ADDITIVE
    costs: tuple[float, ...] = ()
    _item_names: tuple[str, ...] = ()
    _class_names: tuple[str, ...] = ()
    _continuous: Description | None = None
    """The continuous distributions, if the types are a grid that approximates them."""
    _written: tuple[WrittenNumbers, ...] | None = None
    """The fields of a `Written`. They are kept as a plain tuple, so that pickles do not name that class."""
    _written_costs: tuple[object, ...] = ()
    _sample_notes: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        costs = arguments.costs(self.costs, self.items)
        written_costs = tuple(arguments.as_written(self.costs)) if costs else ()
        # `dataclasses.replace` passes the rounded costs back, along with the numbers that they were rounded from.
        are_floats = all(type(cost) is float for cost in written_costs)
        if are_floats and costs == tuple(map(float, self._written_costs)):  # type: ignore[arg-type]
            written_costs = self._written_costs
        written = None
        if self._written is not None and _cells(self) <= WRITTEN_CELLS.maximum:
            written = tuple(self._written)
        vars(self).update(
            model=arguments.model(self.model), costs=costs, _written_costs=written_costs, _written=written
        )

    @classmethod
    def _from_fields(cls, fields: SettingFields, model: str, costs: ArrayLike) -> "Setting":
        return cls(**fields, model=model, costs=cast(tuple[float, ...], costs))  # `__post_init__` converts the costs.

    @classmethod
    def from_arrays(
        cls,
        values: ArrayLike,
        weights: ArrayLike | None,
        bidders: Bidders | Sequence[Bidders],
        *,
        model: str = ADDITIVE,
        costs: ArrayLike = (),
    ) -> "Setting":
        """Make a setting from a list of types. A type's values for different items may be correlated.

        Parameters
        ----------
        values : array_like of shape (types, items), or (types,) for one item
            Each type's value for each item.
        weights : array_like of shape (types,) for one class, or (classes, types), or None
            How likely each type is. Each row is scaled to sum to 1. None means one class with equally likely types.
        bidders : int or iterable of int, or a sequence of those
            The number of bidders, or the numbers to try. If `weights` has two axes, give one such entry per class.
        model : {"additive", "grades", "unit-demand"}
            With "grades", the items are the grades of one good, so at most one of them is sold. With "unit-demand",
            each bidder wins at most one item.
        costs : array_like of shape (items,), optional
            What each item costs the seller when it is sold.

        Returns
        -------
        Setting

        Raises
        ------
        InputError
            If the shapes disagree, a number is invalid, or the setting is over a size limit.
        """
        return cls._from_fields(listed_fields(values, weights, bidders), model, costs)

    @classmethod
    def from_iid(
        cls,
        values: ArrayLike,
        weights: ArrayLike | None,
        *,
        items: int,
        bidders: Bidders,
        model: str = ADDITIVE,
        costs: ArrayLike = (),
    ) -> "Setting":
        """Make a setting with one class, whose values for the items are independent and identically distributed.

        Parameters
        ----------
        values : array_like of shape (n,)
            The values that an item can have.
        weights : array_like of shape (n,), or None
            How likely each value is. The weights are scaled to sum to 1. None means that they are equal.
        items : int
            The number of items.
        bidders : int or iterable of int
            The number of bidders, or the numbers to try.
        model : {"additive", "grades", "unit-demand"}
            With "grades", the items are the grades of one good, so at most one of them is sold. With "unit-demand",
            each bidder wins at most one item.
        costs : array_like of shape (items,), optional
            What each item costs the seller when it is sold.

        Returns
        -------
        Setting

        Raises
        ------
        InputError
            If the lengths disagree, a number is invalid, or the setting is over a size limit.
        """
        return cls._from_fields(iid_fields(values, weights, items, bidders), model, costs)

    @classmethod
    def from_distributions(
        cls,
        distributions: object,
        bidders: Bidders | Sequence[Bidders],
        *,
        items: int | None = None,
        points: int | Sequence[int] = 20,
        spacing: str | None = None,
        round: str | None = None,
        model: str = ADDITIVE,
        costs: ArrayLike = (),
    ) -> "Setting":
        """Make a setting whose items have independent values, drawn from `scipy.stats` distributions.

        Continuous distributions are cut into a grid. `solve` solves that grid, and `estimate` the continuous setting.

        Parameters
        ----------
        distributions : distribution, list of distributions, or list of such lists
            For one class, give one distribution for all items, or a list with one per item. For several classes, give
            one such list per class. A number in place of a distribution is a value that is certain, and a dictionary
            like ``{1: 3, 2: 1}`` gives a discrete item's values with their weights.
        bidders : int or iterable of int, or a sequence of those
            The number of bidders, or the numbers to try. With a list of lists, give one such entry per class.
        items : int, optional
            The number of items. By default it is the length of the longest list, or 1.
        points : int or sequence of int
            The number of grid cells per item, or one such number for each item.
        spacing : {"equal", "geometric", "adaptive"}, optional
            How the cells are spaced. The default is "equal" for bounded values, and "adaptive" for unbounded ones.
        round : {"midpoint", "down", "up"}, optional
            Which value stands for a cell. The default is the midpoint, or near the lower end for adaptive cells.
        model : {"additive", "grades", "unit-demand"}
            With "grades", the items are the grades of one good, so at most one of them is sold. With "unit-demand",
            each bidder wins at most one item.
        costs : array_like of shape (items,), optional
            What each item costs the seller when it is sold.

        Returns
        -------
        Setting

        Raises
        ------
        InputError
            If a distribution or another argument is invalid, or the grid is over a size limit.

        Warns
        -----
        InputWarning
            If the grid misrepresents a distribution.
        """
        from roasolver.problem.grids.from_python import independent_fields

        fields = independent_fields(distributions, bidders, items, points, spacing, round)
        return cls._from_fields(fields, model, costs)

    @classmethod
    def from_density(
        cls,
        density: object,
        box: ArrayLike,
        bidders: Bidders,
        *,
        points: int | Sequence[int] = 20,
        round: str | None = None,
        model: str = ADDITIVE,
        costs: ArrayLike = (),
    ) -> "Setting":
        """Make a setting with one class, whose values have a joint density on a box.

        The box is cut into a grid. `solve` solves that grid, and `estimate` the continuous setting.

        Parameters
        ----------
        density : callable, or an object with a `pdf` method
            A function of one value per item, such as ``lambda x, y: x + y``, which need not integrate to 1. It may
            also be a distribution such as `scipy.stats.multivariate_normal` or `scipy.stats.gaussian_kde`.
        box : array_like of shape (items, 2)
            The lowest and the highest value of each item.
        bidders : int or iterable of int
            The number of bidders, or the numbers to try.
        points : int or sequence of int
            The number of grid cells per item, or one such number for each item.
        round : {"midpoint", "down", "up"}, optional
            Which value stands for a cell. The default is the midpoint.
        model : {"additive", "grades", "unit-demand"}
            With "grades", the items are the grades of one good, so at most one of them is sold. With "unit-demand",
            each bidder wins at most one item.
        costs : array_like of shape (items,), optional
            What each item costs the seller when it is sold.

        Returns
        -------
        Setting

        Raises
        ------
        InputError
            If the density is negative, not finite or all zero, an argument is invalid, or the grid is too large.

        Warns
        -----
        InputWarning
            If the density gives different values for arrays than for numbers.
        """
        from roasolver.problem.grids.from_python import density_fields

        return cls._from_fields(density_fields(density, box, bidders, points, round), model, costs)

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
        """Iterate over the trials, with the first class varying slowest.

        Returns
        -------
        iterator of tuple of int
            For each trial, the number of bidders in each class.
        """
        return itertools.product(*self.multiplicities)

    @cached_property
    def values(self) -> Floats:
        """Every type's value for each item, as a read-only (types, items) array in the order of full output."""
        return frozen(self._table.values())

    @cached_property
    def probabilities(self) -> Floats:
        """Each class's distribution over the rows of `values`, as a read-only (classes, types) array."""
        return frozen(self._weights[:, self._table.type_class] * self._table.shares)

    @cached_property
    def _table(self) -> TypeTable:
        check_full_output(self)
        return TypeTable(self._type_classes)

    def __repr__(self) -> str:
        model = f" model={self.model!r}" if self.model != ADDITIVE else ""
        costs = f" costs={reprlib.repr(self.costs)}" if self.costs else ""
        return f"<Setting classes={self.classes} items={self.items} trials={self.trial_count}{model}{costs}>"

    def _repr_html_(self) -> str:
        """Return the HTML tables that a notebook shows."""
        from roasolver.formats.write.notebook import setting_html

        return setting_html(self)

    def __reduce_ex__(self, protocol: SupportsIndex) -> str | tuple[object, ...]:
        """Name a function that older releases lack, if they could take this setting for one of the thesis's model."""
        if is_plain(self):
            return super().__reduce_ex__(protocol)
        return blank_setting, (type(self),), self.__getstate__()

    def __getstate__(self) -> dict[str, object]:
        return {name: value for name, value in vars(self).items() if name not in _CACHED}

    def __setstate__(self, state: dict[str, object]) -> None:
        """Drop the cached arrays that an old pickle holds, because pickling loses their read-only flag."""
        vars(self).update({name: value for name, value in state.items() if name not in _CACHED})


def blank_setting(cls: type[Setting]) -> Setting:
    """Create an empty setting, for unpickling to fill in."""
    return object.__new__(cls)


blank_setting_with_model_or_costs = blank_setting  # Pickles of version 1.0.0 call it by this name.


def is_plain(setting: Setting) -> bool:
    """Whether the setting has the thesis's model: additive, with no costs."""
    return setting.model == ADDITIVE and not setting.costs


def trial_model(setting: Setting, trial: Trial) -> str:
    """The model that a trial is solved as. Unit demand sells at most one item if there is one bidder or one item."""
    if setting.model == UNIT_DEMAND and (sum(trial) == 1 or setting.items == 1):
        return GRADES
    return setting.model


def refuse_unit_demand(setting: Setting, trial: Trial, subject: str) -> None:
    """Refuse a trial in which several unit-demand bidders can win, on behalf of a `subject` that cannot serve it."""
    if trial_model(setting, trial) == UNIT_DEMAND:
        raise InputError(
            f"{trial_name(setting, trial)}: {subject} cannot serve several unit-demand bidders with several items"
        )


def item_costs(setting: Setting) -> tuple[float, ...]:
    """One cost per item, which is 0 where the setting has no costs."""
    return setting.costs or (0.0,) * setting.items


def item_names(setting: Setting) -> tuple[str, ...]:
    """One name per item, or an empty tuple if the items have no names."""
    return setting._item_names


def class_names(setting: Setting) -> tuple[str, ...]:
    """One name per class, or an empty tuple if the classes have no names."""
    return setting._class_names


def continuous_of(setting: Setting) -> Description | None:
    """The continuous distributions that the setting's grid approximates, if there are any."""
    return setting._continuous


def sample_notes(setting: Setting) -> tuple[str, ...]:
    """For each class that was read from samples, how many came from which columns of which file."""
    return setting._sample_notes


def written_numbers(setting: Setting) -> tuple[Written, tuple[object, ...]]:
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
    """The full list of types. This raises `InputError` if the setting is too large for full output."""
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
    name = " ".join([f"{setting.name}, trial n =", *map(str, trial[:_MAX_CLASSES_NAMED])])
    return f"{name} …" if len(trial) > _MAX_CLASSES_NAMED else name
