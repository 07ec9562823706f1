"""Ids that a spreadsheet has taken for numbers."""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Collection, Iterable

from ..errors import listing
from ..phrases import Verbatim, phrase


def _as_number(name: str) -> str:
    """0000301 and 301.0 are both 301. A GSI file drops the zeros before letters too."""
    return re.sub(r"^(\d+)\.0$", r"\1", name).lstrip("0") or "0"


def respelled(names: Iterable[str], known: Collection[str]) -> tuple[list[str], list[str]]:
    """The names, with those that can mean only one of `known` spelled as it is there; and a warning if any were."""
    names, twins = list(names), defaultdict(list)
    for name in known:
        twins[_as_number(name)].append(name)
    rivals = defaultdict(set)
    for name in names:
        rivals[_as_number(name)].add(name)
    changes = {
        name: twins[number][0]
        for name in dict.fromkeys(names)
        if name and name not in known and len(twins[number := _as_number(name)]) == len(rivals[number]) == 1
    }
    pairs = listing((phrase("{} as {}", Verbatim(old), Verbatim(new)) for old, new in changes.items()), 4)
    warning = phrase("Some ids differ only by leading zeros, which spreadsheets drop, and were matched: {}.", pairs)
    return [changes.get(name, name) for name in names], [warning] if changes else []
