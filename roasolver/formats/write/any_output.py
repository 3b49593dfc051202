"""Which format a setting or its solutions are saved in."""

import os
from collections.abc import Iterable, Iterator

from roasolver.errors import InputError
from roasolver.exact.exact_solution import proof_of
from roasolver.formats.write import json_lines, tables, thesis_format
from roasolver.problem.setting import Setting, check_full_output
from roasolver.problem.solution import Solution

_JSON = (".json", ".jsonl")


def formatted(saved: Setting | Solution | Iterable[Solution], path: str) -> Iterable[str]:
    ending = os.path.splitext(path)[1].lower()
    if ending == ".toml" or (ending in _JSON and isinstance(saved, Setting)):
        remedy = ".txt, for the thesis's format" if isinstance(saved, Setting) else ".csv or .jsonl"
        raise InputError(f"cannot save this as {path}: end the name in {remedy}")
    if isinstance(saved, Setting):
        return thesis_format.setting_text(saved)
    if isinstance(saved, Solution):
        check_full_output(saved.setting)
        if ending in _JSON:
            return json_lines.trial(saved, _columns(saved), True, proof_of(saved))
        return tables.full(saved, tables.CSV)
    solutions = _solutions(saved)
    if ending in _JSON:
        return (piece for each in solutions for piece in json_lines.trial(each, _columns(each), full=False))
    return _table(solutions)


def _solutions(saved: object) -> Iterator[Solution]:
    """Check and yield the solutions one at a time, so that a long sweep is never held in memory."""
    each = None
    for each in saved if isinstance(saved, Iterable) else [saved]:
        if not isinstance(each, Solution):
            raise InputError(f"expected a setting, a solution or several solutions to save, found {type(each)}")
        yield each
    if each is None:
        raise InputError("there are no solutions to save")


def _table(solutions: Iterator[Solution]) -> Iterator[str]:
    first = next(solutions)
    rows = [tables.BriefRow.of(first, _columns(first))]
    for each in solutions:
        if _kind(each.setting) != _kind(first.setting):
            raise InputError("the solutions of one table must have the same number of classes, model and costs")
        rows.append(tables.BriefRow.of(each, _columns(each)))
    return tables.brief(first.setting, rows, tables.CSV)


def _columns(solution: Solution) -> dict[str, tables.Cell]:
    proof = proof_of(solution)
    return {} if proof is None else {"exact": proof.document["revenue"]}


def _kind(setting: Setting) -> tuple[object, ...]:
    return setting.classes, setting.model, setting.costs
