"""pandas and xarray objects among a run's parameters, as JSON and back. Their text would leave rows out."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from chromip.core.solution import hashable

KIND = "stored table"


def as_stored(table: Any) -> dict[str, Any] | None:
    """All labels and values of a Series, a DataFrame of any library, or a DataArray; None for anything else."""
    if not hasattr(table, "to_numpy") and not hasattr(table, "to_pydict"):
        return None
    if hasattr(table, "dims"):
        kind, axes = "DataArray", [table.get_index(name) for name in table.dims]
    elif hasattr(table, "axes"):
        kind, axes = "Series" if table.ndim == 1 else "DataFrame", table.axes
    else:
        return _without_an_index(table)
    values = table.to_numpy() if kind == "DataArray" else table.astype(object).where(table.notna(), None).to_numpy()
    return {KIND: kind, "names": [axis.name for axis in axes], "axes": [*map(list, axes)], "values": values.tolist()}


def _without_an_index(table: Any) -> dict[str, Any]:
    import narwhals

    frame = narwhals.from_native(table, pass_through=True)
    if not isinstance(frame, narwhals.DataFrame):
        return {KIND: "list", "values": table.to_numpy().tolist()}
    axes = [list(range(len(frame))), frame.columns]
    return {KIND: "DataFrame", "names": [None, None], "axes": axes, "values": frame.rows()}


def restored(value: Any) -> Any:
    """The object that `as_stored` was given. Any other value stays as it is."""
    if not (isinstance(value, Mapping) and KIND in value):
        return value
    if value[KIND] == "list":
        return value["values"]
    import pandas as pd

    axes = [pd.Index([*map(hashable, labels)], name=name) for name, labels in zip(value["names"], value["axes"])]
    if value[KIND] == "DataArray":
        import xarray as xr

        return xr.DataArray(value["values"], coords=axes)
    return pd.Series(value["values"], *axes) if value[KIND] == "Series" else pd.DataFrame(value["values"], *axes)
