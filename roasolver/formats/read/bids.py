"""A file of bids. It is laid out as samples are, with a row for each bidder, and one sale after another."""

import bisect
import re

from roasolver.arrays import Floats
from roasolver.errors import InputError
from roasolver.formats.read.samples.layout import SampleOptions
from roasolver.formats.read.samples.reader import Samples, read_samples

_OPTION = re.compile(r"'(columns|header|decimal)'|\b(columns|header|decimal) = ")
_DROPPING = re.compile(r', or give missing = "drop".*')


def read_bids(path: str, bidders: int, options: SampleOptions) -> tuple[Floats, list[str]]:
    """The (sales, bidders, items) bids, and the reader's warnings."""
    if options.columns and not len(set(options.columns)) == len(options.columns) == options.items:
        raise InputError(f"{path}: --columns must name {options.items} different column(s), one for each item")
    try:
        samples = read_samples(path, options._replace(weights=False, are_types=False))
    except InputError as error:
        raise InputError(_about_bids(str(error))) from None
    _check_blank_rows(path, samples, bidders)
    rows = len(samples.values)
    if rows % bidders:
        fault = f"the auction is for {bidders:,} bidders, so each sale takes {bidders:,} rows"
        raise InputError(f"{path}: {fault}, but there are {rows:,}, from line {samples.lines[0]} on")
    return samples.values.reshape(-1, bidders, options.items), list(map(_about_bids, samples.warnings))


def _check_blank_rows(path: str, samples: Samples, bidders: int) -> None:
    """Skipping a missing bid would give later ones to other bidders, so blank rows may only part every two sales."""
    rows_above = {line: bisect.bisect(samples.lines, line) for line in samples.blank_lines}
    between_sales = set(range(bidders, len(samples.lines), bidders))
    if not rows_above or set(rows_above.values()) == between_sales:
        return
    line = next((line for line, rows in rows_above.items() if rows not in between_sales), samples.blank_lines[0])
    remedy = "Fill it in or delete it, or put a blank row between every two sales"
    raise InputError(f"{path}, line {line}: expected a bid, found a blank row. {remedy}")


def _about_bids(message: str) -> str:
    """The samples' messages name keys of a TOML file. Bids have flags for those, and none of them may be dropped."""
    message = _DROPPING.sub("", message)
    flags = dict.fromkeys(f"--{quoted or bare}" for quoted, bare in _OPTION.findall(message))
    return f"{message} (for bids, use {' or '.join(flags)})" if flags else message
