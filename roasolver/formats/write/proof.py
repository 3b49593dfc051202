"""An exact answer: the proof file, and the thesis's full layout in fractions."""

import json
from collections.abc import Iterable, Iterator

from roasolver.exact.proof import Proof
from roasolver.formats.write.tables import TEXT, opening
from roasolver.problem.setting import Setting, type_table_of


def proof_json(proof: Proof) -> Iterator[str]:
    """Yield the proof file, with one line per key."""
    for place, (key, entry) in enumerate(proof.document.items()):
        yield f'{"," if place else "{"}\n"{key}": {json.dumps(entry)}'
    yield "\n}\n"


def full_in_fractions(proof: Proof, setting: Setting, seconds: float) -> Iterator[str]:
    """A trial's block, ending with the seconds."""
    document = proof.document
    yield from opening(setting, document.get("costs", ()), TEXT.separator)
    yield _row((type_table_of(setting).type_class + 1).tolist()) + "\n"
    for probabilities, bidders in zip(document["probabilities"], document["multiplicities"], strict=True):
        yield f"{_row(probabilities)} {bidders}\n"
    yield from (_row(item) + "\n" for item in zip(*document["values"], strict=True))
    yield f"\n\n{_row([document['revenue']])}\n"
    for allocation, prices in zip(document["allocation"], document["prices"], strict=True):
        yield "\n"
        yield from (_row(cells) + "\n" for cells in [*zip(*allocation, strict=True), prices])
    yield f"\n{TEXT.real(seconds)}\n"


def _row(cells: Iterable[object]) -> str:
    return TEXT.separator.join(map(TEXT.label, cells))
