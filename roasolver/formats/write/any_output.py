"""Which format a setting or its results are saved in."""

import itertools
import os
from collections.abc import Iterable, Iterator, Sequence

from roasolver.errors import InputError
from roasolver.estimates.result import Estimate, details_of
from roasolver.formats.write import json_lines, tables, thesis_format
from roasolver.problem.setting import Setting, check_full_output
from roasolver.problem.solution import Solution

Result = Solution | Estimate

_JSON = (".json", ".jsonl")
_LATEX = ".tex"


def formatted(saved: Setting | Result | Iterable[Result], path: str) -> Iterable[str]:
    extension = _extension(path)
    if isinstance(saved, Setting):
        if extension in (".toml", _LATEX, *_JSON):
            raise InputError(f"cannot save this as {path}: end the name in .txt, for the thesis's format")
        return thesis_format.setting_text(saved)
    if extension == ".toml":
        raise InputError(f"cannot save this as {path}: end the name in .csv, .jsonl or .tex")
    if isinstance(saved, Solution) and extension != _LATEX:
        return _in_full(saved, extension)
    results = _results(saved)
    if extension in _JSON:
        return itertools.chain.from_iterable(map(_json_line, results))
    return _table(results, path)


def brief_table(setting: Setting, rows: Sequence[tables.BriefRow], path: str) -> Iterator[str]:
    """The table as LaTeX if the path ends in .tex, and otherwise as CSV."""
    if _extension(path) == _LATEX:
        from roasolver.formats.write import latex

        return latex.table(setting, rows)
    return tables.brief(setting, rows, tables.CSV)


def _extension(path: str) -> str:
    return os.path.splitext(path)[1].lower()


def _in_full(solution: Solution, extension: str) -> Iterator[str]:
    from roasolver.exact.exact_solution import proof_of

    check_full_output(solution.setting)
    if extension in _JSON:
        return json_lines.trial(solution, _columns(solution), True, proof_of(solution))
    return tables.full(solution, tables.CSV)


def _results(saved: object) -> Iterator[Result]:
    """Check and yield the results one at a time, so that a long sweep is never held in memory."""
    each = None
    for each in saved if isinstance(saved, Iterable) else [saved]:
        if not isinstance(each, Solution | Estimate):
            raise InputError(f"expected a setting, solutions or estimates to save, found {type(each)}")
        yield each
    if each is None:
        raise InputError("there are no solutions to save")


def _json_line(result: Result) -> Iterable[str]:
    if isinstance(result, Solution):
        return json_lines.trial(result, _columns(result), full=False)
    from roasolver.formats.write import estimates

    return [estimates.as_json(result, _setting_of(result), {})]


def _table(results: Iterator[Result], path: str) -> Iterator[str]:
    first = next(results)
    rows = [_row(first)]
    for each in results:
        if _incentives_if_estimated(each) != _incentives_if_estimated(first):
            raise InputError("one table holds either solutions, or estimates for the same incentives")
        if _kind(_setting_of(each)) != _kind(_setting_of(first)):
            raise InputError("the solutions of one table must have the same number of classes, model and costs")
        rows.append(_row(each))
    return brief_table(_setting_of(first), rows, path)


def _row(result: Result) -> tables.BriefRow:
    if isinstance(result, Solution):
        return tables.BriefRow.of(result, _columns(result))
    from roasolver.formats.write import estimates

    return estimates.brief_row(result, {})


def _columns(solution: Solution) -> dict[str, tables.Cell]:
    from roasolver.exact.exact_solution import proof_of

    proof = proof_of(solution)
    return {} if proof is None else {"exact": proof.document["revenue"]}


def _setting_of(result: Result) -> Setting:
    return result.setting if isinstance(result, Solution) else details_of(result).setting


def _incentives_if_estimated(result: Result) -> str | None:
    return result.incentives if isinstance(result, Estimate) else None


def _kind(setting: Setting) -> tuple[object, ...]:
    return setting.classes, setting.model, setting.costs
