"""Numbers as spreadsheets show them. Whether a mark is for decimals or thousands shows in the cells around it."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Iterable

from chromip.core.errors import InputError, warn

NUMBER = re.compile(r"[+-]?(?:[0-9]+[.,]?[0-9]*|[.,][0-9]+)(?:[eE][+-]?[0-9]+)?")
GROUPED = re.compile(r"[+-]?[1-9][0-9]{0,2}([,.'’ ])[0-9]{3}(?:\1[0-9]{3})*(?:(?!\1)[.,][0-9]+)?")
OTHER_MARK = {",": ".", ".": ","}


def number(text: str) -> int | float | None:
    """A comma is a decimal mark here."""
    if not NUMBER.fullmatch(text) or len(text) > 100:
        return None
    return int(text) if text.lstrip("+-").isdigit() else float(text.replace(",", "."))


def quantities(cells: Iterable[str], place: str) -> dict[str, int | float]:
    """The value of each cell that is a number. `place` names the cells in a message."""
    values, doubtful, decimal_marks = {}, {}, set[str]()
    for cell in set(cells):
        text = unicodedata.normalize("NFKC", cell)
        grouped, plain = GROUPED.fullmatch(text), number(text)
        if grouped and plain is not None:  # such as 1,200
            doubtful[cell] = grouped[1]
        elif grouped and (value := number(text.replace(grouped[1], ""))) is not None:
            values[cell] = value
            decimal_marks.update(OTHER_MARK.get(grouped[1]) or re.findall("[.,]", text))
        elif plain is not None:
            values[cell] = plain
            decimal_marks.update(re.findall("[.,]", text))
    if doubtful:
        decimal = _decimal_mark(decimal_marks, doubtful, place)
        for cell, mark in doubtful.items():
            text = unicodedata.normalize("NFKC", cell)
            values[cell] = float(text.replace(",", ".")) if mark == decimal else int(text.replace(mark, ""))
    return values


def _decimal_mark(evident: set[str], doubtful: dict[str, str], place: str) -> str:
    marks, example = evident or set(doubtful.values()), min(doubtful)
    if len(marks) > 1:
        raise InputError(
            f"In {place}, both . and , may mark decimals, so {example} can be read in two ways. Remove the marks for "
            "thousands, and use one decimal mark."
        )
    if not evident and "," in marks:
        warn(f"The comma of {example} in {place} was read as a decimal mark; remove it if it marks thousands.")
    return marks.pop()
