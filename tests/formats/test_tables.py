import pytest

from roasolver.formats.write.tables import four_decimals


@pytest.mark.parametrize(
    ("number", "text"),
    [
        (0.03125, "  0.0313"),
        (0.031249999999999997, "  0.0313"),
        (0.0312499, "  0.0312"),
        (-0.03125, " -0.0313"),
        (-0.0, "  0.0000"),
        (-1e-9, "  0.0000"),
        (1234.5, "1234.5000"),
        (1e22, "10000000000000000000000.0000"),
    ],
)
def test_four_decimals_round_half_up(number, text):
    assert four_decimals(number) == text
