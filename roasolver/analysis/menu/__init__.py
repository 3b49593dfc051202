"""A solution as a menu: the distinct things that each class's types get and pay."""

from roasolver.analysis.menu.listing import MenuEntry, entries_of
from roasolver.analysis.menu.trial import TrialMenu, menu_of

__all__ = ["MenuEntry", "TrialMenu", "entries_of", "menu_of"]
