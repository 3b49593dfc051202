"""Telling the package's JSON files apart by how they open, so that a message can say what a misplaced one is."""

import re

AUCTION_FORMAT = "roasolver-auction-1"

_KINDS = {
    r'"format"\s*:\s*"roasolver-auction-': "a saved auction, which `roasolver sell` runs",
    r'"items"\s*:|"model"\s*:\s*"grades"\s*,\s*"good"': "the rankings that `implement` prints, which hold no prices",
    r'"file"\s*:': "the output of --json",
}


def json_kind(text: str) -> str | None:
    """What the file is, unless it is a proof or none of the package's."""
    for first_key, kind in _KINDS.items():
        if re.match(rf"\W*\{{\s*(?:{first_key})", text):
            return kind
    return None
