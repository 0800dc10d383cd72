"""Data frames of any library, and parquet files."""

from __future__ import annotations

import importlib.util
import io
import re
import sys
from typing import Any

from chromip.core.errors import UnsupportedError
from chromip.io.builder import Builder
from chromip.io.records import rows_in
from chromip.io.source import Source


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
    is_numbered = wrapped.columns == [f"column_{i}" for i in range(len(wrapped.columns))]  # as polars names them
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
    elif index.name is not None or index.dtype.kind not in "iu" or (source.options.side and not has_row_numbers):
        header, rows = [index.name or "", *header], [(name, *row) for name, row in zip(index, rows)]
    return rows_in(source, None if is_numbered and len(header) == len(columns) else header, rows)


def read_parquet(source: Source) -> Builder:
    library = next((name for name in ("pyarrow", "polars") if importlib.util.find_spec(name)), None)
    if library is None:
        raise UnsupportedError('Parquet needs pyarrow. In the checkout, run `pip install ".[parquet]"`.')
    if b'"primary_column"' in source.data[-1_000_000:]:
        raise source.error("this is a map in GeoParquet. Pass what geopandas.read_parquet gives, or save it as .gpkg")
    try:
        frame = importlib.import_module("pandas" if library == "pyarrow" else library).read_parquet(
            io.BytesIO(source.data)
        )
    except Exception as error:  # each library has errors of its own
        raise source.error(f"the parquet file is damaged or cut off ({error})") from None
    built = frame_in(source, frame)
    assert built is not None
    return built
