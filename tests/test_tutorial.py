"""The tutorial leads from one TOML file to a paper's table and figure."""

import re
import shlex

import pytest
from matplotlib.figure import Figure

from tests import references
from tests.test_docs import DOCS, commands, save_inputs, text_of

TUTORIAL = DOCS / "tutorial.md"
BIDDERS = range(1, 7)


def test_one_file_gives_the_table_and_the_figure(cli, folder, monkeypatch):
    figures, savefig = [], Figure.savefig
    monkeypatch.setattr(Figure, "savefig", lambda self, *a, **k: figures.append(self) or savefig(self, *a, **k))
    save_inputs(TUTORIAL, folder)
    for line in commands(TUTORIAL):
        if "--latex" in line or "sweep.pdf" in line:
            assert cli(*shlex.split(line)[1:]).code == 0

    optimal = [references.two_valued_revenue(n, 2, 1, 2, "1/2") for n in BIDDERS]
    separate = [4 * (1 - 0.5**n) for n in BIDDERS]  # The price 2 is optimal for each item.
    table = (folder / "sweep.toml_solutions.tex").read_text()
    assert f"```latex\n{table}```" in text_of(TUTORIAL)
    printed = re.findall(r"^\$\d\$ & \$([0-9.]+)\$", table, re.MULTILINE)
    assert list(map(float, printed)) == pytest.approx(optimal, abs=5e-5)

    (figure,) = figures
    curves = {line.get_label(): line.get_ydata() for line in figure.axes[0].lines}
    assert list(curves) == ["optimal", "separate", "bundle", "VCG", "welfare"]
    assert curves["optimal"] == pytest.approx(optimal)
    assert curves["separate"] == pytest.approx(separate)
    assert figure.get_figwidth() == pytest.approx(3.3)
    assert (folder / "sweep.pdf").read_bytes().startswith(b"%PDF")
