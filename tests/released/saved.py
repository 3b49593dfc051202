"""Where the releases' files are, and what the first one's input means, worked out without the package."""

import functools
import json
from pathlib import Path

import numpy as np
import pytest

from tests import references

VERSION_1 = Path(__file__).parent / "version_1"
VERSION_2 = Path(__file__).parent / "version_2"
VERSION_3 = Path(__file__).parent / "version_3"
VERSION_4 = Path(__file__).parent / "version_4"

# Items 1 and 3 are worth 3 (probability 3/4) or 7 in the first type class. The other two type classes are certain.
VALUES = np.array([[3, 2, 3], [3, 2, 7], [7, 2, 3], [7, 2, 7], [4, 5, 4], [9, 1, 9]], dtype=float)
PROBABILITIES = np.array([[36, 12, 12, 4, 0, 0], [9, 3, 3, 1, 48, 0], [36, 12, 12, 4, 0, 0]]) / 64
TRIALS = [(1, 0, 1), (1, 1, 1)]
SIMPLE = ("separate", "bundle", "vcg", "welfare")


def text(name):
    return (VERSION_1 / name).read_text(encoding="utf-8")


def records(lines):
    return [json.loads(line) for line in lines.splitlines()]


def assert_keeps_keys(new, old):
    """At every depth, each old key is there and holds the same kind of thing. More keys may be added."""
    assert type(new) is type(old)
    if isinstance(old, dict):
        assert old.keys() <= new.keys()
        for key in old:
            assert_keeps_keys(new[key], old[key])
    elif isinstance(old, list) and old and new:
        assert_keeps_keys(new[0], old[0])


@functools.cache
def revenue(trial):
    return pytest.approx(references.ex_post_revenue(VALUES, PROBABILITIES, trial), rel=1e-6)


@functools.cache
def simple_revenues(trial):
    return pytest.approx(references.simple_auctions(VALUES, PROBABILITIES, trial), rel=1e-9)
