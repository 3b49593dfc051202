"""What tables and pictures call a setting's items and classes."""

from roasolver.problem.arguments import GRADES
from roasolver.problem.setting import Setting, class_names, item_names

_MAX_LENGTH = 30


def item_label(setting: Setting, item: int) -> str:
    given = item_names(setting)
    return shown(given[item]) if given else f"{item_word(setting)} {item + 1}"


def item_word(setting: Setting) -> str:
    return "grade" if setting.model == GRADES else "item"


def class_label(setting: Setting, bidder_class: int) -> str:
    given = class_names(setting)
    return shown(given[bidder_class]) if given and given[bidder_class] else f"class {bidder_class + 1}"


def bidders_label(setting: Setting, bidder_class: int, count: int) -> str:
    """A class with its number of bidders. An only class needs no number of its own."""
    bidders = f"{count:,} bidder{'s' if count != 1 else ''}"
    if setting.classes == 1 and not any(class_names(setting)):
        return bidders
    return f"{class_label(setting, bidder_class)} ({bidders})"


def revenue_word(setting: Setting) -> str:
    return "profit" if setting.costs else "revenue"


def shown(name: str, longest: int | None = _MAX_LENGTH) -> str:
    """A name on one line of bounded length, with nothing in it that a terminal or an encoder would choke on."""
    if longest and len(name) > longest:
        name = f"{name[: longest * 2 // 3]}…{name[1 - longest // 3 :]}"
    return "".join(letter if letter.isprintable() else " " if letter.isspace() else "?" for letter in name)
