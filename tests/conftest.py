from dataclasses import dataclass

import pytest
from hypothesis import settings

from roasolver.cli.main import main
from tests.samples import EXAMPLE, THOROUGH

settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, max_examples=400 if THOROUGH else 40
)
settings.load_profile("seeded")


@dataclass
class Run:
    code: int
    out: str
    err: str

    @property
    def table(self):
        """The first brief table's rows, as lists of words."""
        lines = self.out[self.out.index("n_1") :].split("\n\n")[0].splitlines()
        return [line.split() for line in lines[1:]]


@pytest.fixture
def folder(tmp_path, monkeypatch):
    """An empty working folder, but for the example in input.txt."""
    monkeypatch.chdir(tmp_path)
    (tmp_path / "input.txt").write_text(EXAMPLE)
    return tmp_path


@pytest.fixture
def cli(folder, capfd):
    """Runs the command line in this process. What native libraries print is caught too."""

    def run(*tokens):
        code = main(list(map(str, tokens)))
        return Run(code, *capfd.readouterr())

    return run
