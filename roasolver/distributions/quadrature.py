"""Telling from a function's code whether it integrates numerically, without calling it."""

import functools
import inspect
from collections.abc import Iterator
from types import CodeType, FunctionType, MethodType, ModuleType

import numpy as np

_INTEGRATORS = "scipy.integrate"

_MAX_DEPTH = 6
"""Calls are followed this deep. SciPy's deepest integral, that of `levy_stable`, is four calls down."""


def integrates(function: object) -> bool:
    """Whether it names a function of `scipy.integrate`, or calls a helper or a method of its own object that does."""
    owner = getattr(function, "__self__", None)
    seen: set[FunctionType] = set()
    callees = [function]
    for _ in range(_MAX_DEPTH):
        unwrapped = map(_unwrapped, callees)
        functions = {each for each in unwrapped if isinstance(each, FunctionType)} - seen
        for each in functions:
            is_integrator = (each.__module__ or "").startswith(_INTEGRATORS)
            imports_one = _INTEGRATORS in _names(each.__code__)
            if is_integrator or imports_one:
                return True
        seen |= functions
        callees = [callee for each in functions for callee in _named_by(each, owner)]
    return False


def _unwrapped(wrapper: object) -> object:
    if isinstance(wrapper, MethodType | staticmethod):
        return _unwrapped(wrapper.__func__)
    if isinstance(wrapper, np.vectorize):
        return _unwrapped(wrapper.pyfunc)
    if isinstance(wrapper, functools.partial):
        return _unwrapped(wrapper.func)
    return wrapper


def _names(code: CodeType) -> set[str]:
    """The global names and the attributes that the code and its inner functions use."""
    inner = (_names(constant) for constant in code.co_consts if isinstance(constant, CodeType))
    return set(code.co_names).union(*inner)


def _named_by(function: FunctionType, owner: object) -> Iterator[object]:
    """Whatever the function's names could stand for. Only dictionaries are read, so no code runs."""
    names = _names(function.__code__)
    for cell in function.__closure__ or ():
        try:
            yield cell.cell_contents
        except ValueError:  # The variable has no value yet.
            continue
    namespaces = [function.__globals__]
    seen_modules = set()
    while namespaces:
        namespace = namespaces.pop()
        for found in (namespace[name] for name in names if name in namespace):
            yield found
            if isinstance(found, ModuleType) and found.__name__.startswith("scipy") and found not in seen_modules:
                seen_modules.add(found)
                namespaces.append(vars(found))
    for name in names:
        yield inspect.getattr_static(owner, name, None)
