"""Data frames of any library, and parquet files."""

from __future__ import annotations

import importlib.util
import io
import re
import sys
from collections.abc import Mapping
from typing import Any

from chromip.core.errors import UnsupportedError
from chromip.io.builder import Builder, attribute_name
from chromip.io.headers import IDS, folded
from chromip.io.records import rows_in
from chromip.io.source import Source

INDEX = ""  # the name of an index that has none


def frame_in(source: Source, frame: Any) -> Builder | None:
    """None if it is no data frame."""
    pandas = sys.modules.get("pandas")
    if pandas and isinstance(frame, pandas.DataFrame):
        return _of_pandas(source, frame)
    import narwhals

    wrapped = narwhals.from_native(frame, pass_through=True)
    if isinstance(wrapped, narwhals.LazyFrame):
        wrapped = wrapped.collect()
    if not isinstance(wrapped, narwhals.DataFrame):
        return None
    count = len(wrapped.columns)
    is_numbered = any(wrapped.columns == [f"column_{first + i}" for i in range(count)] for first in (0, 1))  # by polars
    rows = [tuple(None if cell != cell else cell for cell in row) for row in wrapped.iter_rows()]
    return rows_in(source, None if is_numbered else wrapped.columns, rows)


def _of_pandas(source: Source, frame: Any) -> Builder:
    """An index that is more than row numbers becomes the first column."""
    columns, index = list(frame.columns), frame.index
    is_numbered = columns == list(range(len(columns)))
    has_row_numbers = list(index) == list(range(len(index)))
    is_square = sorted(map(str, index)) == sorted(map(str, columns))
    header = ["" if re.fullmatch(r"Unnamed: \d+", str(name)) else name for name in columns]
    rows = list(frame.astype(object).where(frame.notna(), None).itertuples(index=False, name=None))
    if index.nlevels > 1:
        header, rows = [*index.names, *header], [(*names, *row) for names, row in zip(index, rows)]
    elif is_square and (len(columns) > 2 or not is_numbered):
        if not (is_numbered and has_row_numbers and len(columns) == 3 and frame.to_numpy().diagonal().any()):
            header, rows = ["", *header], [(name, *row) for name, row in zip(index, rows)]
    elif index.name is not None or index.dtype.kind not in "iu" or _needs_its_index(source, frame, has_row_numbers):
        header, rows = [index.name or "", *header], [(name, *row) for name, row in zip(index, rows)]
    return rows_in(source, None if is_numbered and len(header) == len(columns) else header, rows)


def _needs_its_index(source: Source, frame: Any, has_row_numbers: bool) -> bool:
    """Whole numbers without a name are what sorting and filtering leave, unless nothing else can name the members."""
    side = source.options.side
    lacks_members = len(frame.columns) < 2 or side in ("rows", "columns") or not frame.index.is_unique
    return bool(side) and not has_row_numbers and lacks_members


def add_vertex_frame(source: Source, table: Any, built: Builder) -> None:
    """Add the vertices and attributes of a frame, a Series, records or a dict of them. Values stay what they are."""
    columns = _columns_of(source, table)
    known = {str(name): name for name in (*built.vertices, *built.tails, *built.heads)}
    ids = [name for name in columns if folded(str(name)) in IDS]
    key = max([*ids, *columns], key=lambda name: len({str(cell) for cell in columns[name]} & known.keys()))
    names = columns.pop(key)
    if known and names and not any(str(name) in known for name in names):
        raise source.error("none of its columns names a vertex of the graph. Is it the right table?")
    columns.pop(INDEX, None)
    for row, name in enumerate(names):
        if name is None:
            raise source.error(f"its row {row + 1} names no vertex")
        record = {attribute_name(str(one)): cells[row] for one, cells in columns.items() if cells[row] is not None}
        built.declare(known.get(str(name), name), record, None, source)


def _columns_of(source: Source, table: Any) -> dict[Any, list[Any]]:
    """The cells by column, with None for the empty ones. An index comes last, so that a column wins a tie."""
    import narwhals
    import pandas as pd

    if isinstance(table, Mapping) and table and all(isinstance(one, Mapping) for one in table.values()):
        table = pd.DataFrame.from_dict(table, orient="index")
    elif isinstance(table, Mapping) and not all(isinstance(one, list | tuple) for one in table.values()):
        table = pd.Series(table)
    elif isinstance(table, Mapping | list):
        table = pd.DataFrame(table)
    if isinstance(table, pd.Series):
        table = table.to_frame("color" if table.name is None else table.name)
    if isinstance(table, pd.DataFrame):
        columns = table.astype(object).where(table.notna(), None).to_dict("list")
        return columns | {table.index.name or INDEX: table.index.tolist()}
    wrapped = narwhals.from_native(table, pass_through=True)
    if not isinstance(wrapped, narwhals.DataFrame):
        raise source.error(f"it must be a path, a data frame or records, not {table!r:.60}")
    return wrapped.to_dict(as_series=False)


def read_parquet(source: Source) -> Builder:
    library = next((name for name in ("pyarrow", "polars") if importlib.util.find_spec(name)), None)
    if library is None:
        raise UnsupportedError('Parquet needs pyarrow. In the checkout, run `pip install ".[parquet]"`.')
    if b'"primary_column"' in source.data[-1_000_000:]:
        raise source.error("this is a map in GeoParquet. Pass what geopandas.read_parquet gives, or save it as .gpkg")
    try:
        frame = _parquet_frame(io.BytesIO(source.data), library)
    except Exception as error:  # each library has errors of its own
        raise source.error(f"the parquet file is damaged or cut off ({error})") from None
    built = frame_in(source, frame)
    assert built is not None
    return built


def _parquet_frame(stream: io.BytesIO, library: str) -> Any:
    """pandas would turn whole numbers beside a missing one into floats, which cannot tell long ones apart."""
    if library == "polars":
        return importlib.import_module("polars").read_parquet(stream)
    return importlib.import_module("pyarrow.parquet").read_table(stream).to_pandas(integer_object_nulls=True)
