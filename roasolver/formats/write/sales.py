"""The winners and payments of sales as CSV, with a row for each row of bids."""

import csv
import io
from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from roasolver.arrays import blocks
from roasolver.problem.setting import Trial
from roasolver.selling.ex_post import Sale


def table(sale: Sale, trial: Trial, item_names: Sequence[str]) -> Iterator[str]:
    """Sales, bidders, classes and items count from 1. An item's column has 1 for its winner, and 0 for the others."""
    sales, items = sale.winners.shape
    classes = np.repeat(np.arange(1, len(trial) + 1), trial).tolist()
    names = item_names or [str(item) for item in range(1, items + 1)]
    yield _lines([["sale", "bidder", "class", "payment", *(f"wins_{name}" for name in names)]])
    for block in blocks(sales, len(classes) * items):
        wins = sale.winners[block, None, :] == np.arange(len(classes))[:, None]
        payments = sale.payments[block] + 0.0  # This turns -0.0 into 0.0.
        rows = []
        for number, by_bidder in enumerate(zip(payments.tolist(), wins.astype(int).tolist(), strict=True), block.start):
            for bidder, (its_class, payment, won) in enumerate(zip(classes, *by_bidder, strict=True)):
                rows.append([number + 1, bidder + 1, its_class, payment, *won])
        yield _lines(rows)


def _lines(rows: Iterable[Sequence[object]]) -> str:
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(rows)
    return text.getvalue()
