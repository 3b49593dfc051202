"""The parser answers any text with a setting or with our own error."""

import warnings

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from roasolver import InputError, InputWarning, parse_setting
from roasolver.formats.read.text import decode
from tests.samples import EXAMPLE, THOROUGH

SOLUTION = "1,1,2\n1,1\n0.5,0.5,2\n1.0,2.0\n\n\n1.5\n\n0.0,0.75\n0.0,1.5\n\n0.1\n"
PIECES = [
    *'0123456789 \t\n\r,;~#%/.-+eED"\x00\xa0−∼٣²',
    *("", "NaN", "1e999", "1e-320", "1e308", "1/0", "D9", "n_1,rev", "9" * 30, "9" * 5000, "0~", "1,024", "title"),
]
many = settings(max_examples=20_000 if THOROUGH else 500)


def answer(text):
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", InputWarning)
            setting = parse_setting(text, "some.txt")
    except InputError as error:
        message = str(error)
    else:
        assert np.isfinite(setting.values).all()
        assert setting.probabilities.min() >= 0
        assert setting.probabilities.sum(axis=1) == pytest.approx(1)
        assert sum(next(setting.trials())) >= 1
        return
    assert message.startswith("some.txt")
    assert "\n" not in message


@many
@given(st.text() | st.lists(st.sampled_from(PIECES), max_size=60).map("".join))
def test_any_text(text):
    answer(text)


@many
@given(
    st.sampled_from([EXAMPLE, EXAMPLE.replace(" ", ","), EXAMPLE.replace(" ", ";"), SOLUTION]),
    st.lists(st.tuples(st.integers(0, 50), st.integers(0, 2), st.sampled_from(PIECES)), min_size=1, max_size=4),
)
def test_any_damage_to_a_good_file(text, edits):
    for place, length, piece in edits:
        text = text[:place] + piece + text[place + length :]
    answer(text)


@many
@given(st.binary())
def test_any_bytes(data):
    try:
        text = decode(data, "some.txt")
    except InputError:
        return
    answer(text)
