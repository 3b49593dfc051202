"""`help` explains every public name, with each of its parameters or fields."""

import dataclasses
import inspect
import re
from functools import cached_property

import pytest

import roasolver


def public_objects():
    """Each exported function and class, and each public method and property of those classes."""
    found = {name: getattr(roasolver, name) for name in roasolver.__all__ if name != "__version__"}
    for name, each in list(found.items()):
        for member, value in vars(each).items() if inspect.isclass(each) else ():
            is_code = inspect.isroutine(value) or isinstance(value, property | cached_property)
            if is_code and not member.startswith("_"):
                found[f"{name}.{member}"] = getattr(each, member)
    return found


def names_to_explain(thing):
    if inspect.isfunction(thing) or inspect.ismethod(thing):
        names = list(inspect.signature(thing).parameters)
    elif dataclasses.is_dataclass(thing):
        names = [field.name for field in dataclasses.fields(thing)]
    else:
        names = getattr(thing, "_fields", [])
    return {name for name in names if name != "self" and not name.startswith("_")}


def explained_names(docstring):
    """The names in NumPy-style entries, like `low, high : float`, that have an indented description below them."""
    entries = re.findall(r"^(\w+(?:, \w+)*) : .*\n +\S", inspect.cleandoc(docstring), re.MULTILINE)
    return {name for entry in entries for name in entry.split(", ")}


PUBLIC = public_objects()


def test_methods_properties_and_fields_are_all_examined():
    assert {"solve", "Setting.from_iid", "Setting.items", "Solution.prices", "ExPostRule.run"} <= set(PUBLIC)
    assert names_to_explain(roasolver.Residuals) == {"feasibility", "incentives", "gap"}
    assert names_to_explain(roasolver.save) == {"saved", "path"}


@pytest.mark.parametrize("name", PUBLIC)
def test_the_docstring_explains_every_parameter_and_field(name):
    docstring = PUBLIC[name].__doc__
    assert docstring
    assert not docstring.startswith(f"{name}("), "this is the docstring that a dataclass gets by default"
    assert names_to_explain(PUBLIC[name]) <= explained_names(docstring)
