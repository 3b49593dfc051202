"""What flags add to a solved trial: columns, JSON keys and text. They are worked out where the trial is solved.

Each imports what it needs only when it is asked for.
"""

from collections.abc import Callable, Iterable
from dataclasses import asdict, dataclass, field
from typing import Any

from roasolver import Setting, Solution, compare
from roasolver.cli.console import Exit
from roasolver.formats.write.tables import Cell
from roasolver.pipeline.options import Options
from roasolver.solvers.base import Listener


@dataclass
class Findings:
    """A trial's extras."""

    columns: dict[str, Cell] = field(default_factory=dict)
    """For the brief table and for JSON."""
    records: dict[str, Any] = field(default_factory=dict)
    """For JSON only."""
    text: list[str] = field(default_factory=list)
    """What stands for the records in text."""
    warnings: list[tuple[str, Exit]] = field(default_factory=list)
    """Each goes on from the trial's name."""


@dataclass(frozen=True)
class Extra:
    explanation: str
    add: Callable[[Solution, Findings, Options, Listener | None], Solution]
    """Adds to the findings, and gives the solution back, or a better one."""
    check: Callable[[Setting], None] = lambda _: None
    """Refuses, before the solving, a setting that `add` could not take."""


def find(
    names: Iterable[str], options: Options, solution: Solution, listener: Listener | None
) -> tuple[Solution, Findings]:
    findings = Findings()
    for name in names:
        solution = EXTRAS[name].add(solution, findings, options, listener)
    return solution, findings


def _compare(solution: Solution, findings: Findings, _options: Options, _listener: Listener | None) -> Solution:
    findings.columns.update(asdict(compare(solution)))
    return solution


EXTRAS = {
    "compare": Extra("add the revenues of simple auctions, and the first-best welfare", _compare),
}
