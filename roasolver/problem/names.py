"""What tables and pictures call a setting's items and classes."""

from roasolver.problem.arguments import GRADES
from roasolver.problem.setting import Setting, class_names, item_names

_MAX_LENGTH = 30
"""A longer name is shortened, so that it fits in a column heading or beside an axis."""


def item_label(setting: Setting, item: int) -> str:
    given = item_names(setting)
    return shown(given[item]) if given else f"{item_word(setting)} {item + 1}"


def item_word(setting: Setting) -> str:
    return "grade" if setting.model == GRADES else "item"


def class_label(setting: Setting, bidder_class: int) -> str:
    given = class_names(setting)
    return shown(given[bidder_class]) if given and given[bidder_class] else f"class {bidder_class + 1}"


def bidders_label(setting: Setting, bidder_class: int, count: int) -> str:
    """Name a class and its number of bidders. If it is the only class and has no name, give only the bidders."""
    bidders = f"{count:,} bidder{'s' if count != 1 else ''}"
    if setting.classes == 1 and not any(class_names(setting)):
        return bidders
    return f"{class_label(setting, bidder_class)} ({bidders})"


def revenue_word(setting: Setting) -> str:
    return "profit" if setting.costs else "revenue"


def shown(name: str, max_length: int | None = _MAX_LENGTH) -> str:
    """Shorten a name in the middle, put it on one line, and replace the characters that cannot be printed."""
    if max_length and len(name) > max_length:
        name = f"{name[: max_length * 2 // 3]}…{name[1 - max_length // 3 :]}"
    one_line = "".join(" " if letter.isspace() else letter for letter in name)
    return "".join(letter if letter.isprintable() else "?" for letter in one_line)
