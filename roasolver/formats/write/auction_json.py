"""An auction as JSON, which `read_auction` loads. "A saved auction" in docs/selling.md defines the format."""

import json
from dataclasses import fields
from typing import Any

import numpy as np

from roasolver import limits
from roasolver.errors import InputError
from roasolver.estimates.bounds.dominant.auction import DominantAuction
from roasolver.formats.read.auction_json import LOT_RULES
from roasolver.formats.read.json_kinds import AUCTION_FORMAT
from roasolver.selling.ex_post import ExPostRule, item_names_of, seller_of
from roasolver.selling.menu_auction import MenuAuction


def auction_text(rule: ExPostRule) -> str:
    seller = seller_of(rule)
    document: dict[str, object] = {
        "format": AUCTION_FORMAT,
        "multiplicities": rule.multiplicities,
        "costs": seller.costs,
        "item_names": item_names_of(rule),
    }
    if isinstance(seller, MenuAuction):
        document["one_good"] = seller.one_good
        document["group"] = seller.group
        document["menus"] = [_fields(menu) for menu in seller.menus]
    elif isinstance(seller, DominantAuction):
        rule_names = {kind: name for name, kind in LOT_RULES.items()}
        document["lots"] = [{"rule": rule_names[type(lot)], **_fields(lot)} for lot in seller.lots]
    else:
        raise InputError("an auction over whole profiles of finitely many types has no JSON form: pickle it instead")
    text = json.dumps(document, allow_nan=False, default=_listed) + "\n"
    limits.FILE_BYTES.check(
        len(text), "the auction's JSON", "It could not be read back, so pickle the auction instead."
    )
    return text


def _fields(part: Any) -> dict[str, object]:
    return {field.name: value for field in fields(part) if (value := getattr(part, field.name)) is not None}


def _listed(array: Any) -> object:
    return np.asarray(array).tolist()
