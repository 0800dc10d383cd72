"""Plans in the files that `write` makes, which a person may have edited since."""

from __future__ import annotations

import csv
import io
import json
import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from chromip.core.errors import InputError

KEY_COLUMNS = ("source", "target", "index")
FORMULAS = ("'=", "'+", "'-", "'@")  # how `write_csv` guards text


def plan_in_file(path: str | os.PathLike[str]) -> Any:
    path = Path(path)
    try:
        if path.suffix.lower() == ".json":
            return json.loads(path.read_bytes())
        rows = _workbook_rows(path) if path.suffix.lower() == ".xlsx" else _text_rows(path)
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}.") from None
    except InputError:
        raise
    except Exception as error:  # a damaged workbook can raise anything
        raise InputError(f"{path} is not a plan ({error}). Write one with `chromip solve -o`.") from None
    rows = [row for row in rows if any(cell not in (None, "") for cell in row)]
    if not rows or len(rows[0]) < 2:
        raise InputError(f"{path} is not a plan. It needs a header, a column of items, and one for each variable.")
    return plan_in_table([str(name or "").strip() for name in rows[0]], rows[1:])


def _text_rows(path: Path) -> list[list[Any]]:
    text = path.read_text("utf-8-sig")
    delimiter = max(",;\t", key=text.partition("\n")[0].count)
    rows = csv.reader(io.StringIO(text, newline=""), delimiter=delimiter)
    return [[cell[1:] if cell.startswith(FORMULAS) else cell for cell in row] for row in rows]


def _workbook_rows(path: Path) -> list[list[Any]]:
    import openpyxl

    book = openpyxl.load_workbook(path, data_only=True)
    sheets = [one for one in book.worksheets if one.title.startswith("answer")] or book.worksheets[:1]
    return [list(row) for place, one in enumerate(sheets) for row in one.iter_rows(1 + bool(place), values_only=True)]


def plan_in_table(header: Sequence[str], rows: Sequence[Sequence[Any]]) -> dict[str, Any]:
    """A row for each item and a column for each variable; or rows of a variable, its indices and a value."""
    rows = [[*row, *[None] * (len(header) - len(row))] for row in rows]
    plan: dict[str, Any] = {}
    if header[0] == "variable" and header[-1] == "value":
        for name, *key, value in rows:
            plan.setdefault(name, []).append([*(cell for cell in key if cell not in (None, "")), value])
        return plan
    stem = header[0].removesuffix("_1")
    keys = 1 + sum(name.startswith((*KEY_COLUMNS, f"{stem}_")) for name in header[1:-1])
    items = [row[0] if keys == 1 else tuple(row[:keys]) for row in rows]
    if len(set(items)) < len(items):
        twice = next(item for place, item in enumerate(items) if item in items[:place])
        raise InputError(f"The plan has two rows for {twice!r}. Keep one.")
    return {name: {item: row[at] for item, row in zip(items, rows)} for at, name in enumerate(header) if at >= keys}
