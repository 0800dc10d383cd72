"""Pairing a user's values with the elements of sets: dicts, functions, pandas and xarray go by label."""

from __future__ import annotations

import itertools
import re
from collections.abc import Mapping, Sequence
from typing import Any, Protocol

import numpy as np

from chromip.core.arrays import Array
from chromip.core.errors import ModelError
from chromip.dsl.syntax.domains import Domain

MOST_LISTED = 10
NUMERAL = re.compile(r"\s*[-+]?[0-9.,]*[0-9]\s*")
YES, NO = ("true", "t", "yes", "y", "x", "✓", "1"), ("false", "f", "no", "n", "-", "", "0")


class Axis(Protocol):
    @property
    def domain(self) -> Domain: ...
    @property
    def name(self) -> str: ...
    @property
    def labels(self) -> list[Any]: ...


def _is_table(values: Any) -> bool:
    """Whether these are a Series, a DataFrame or a DataArray, without importing their libraries."""
    return hasattr(values, "to_numpy") and (hasattr(values, "axes") or hasattr(values, "dims"))


def is_labeled(values: Any) -> bool:
    return isinstance(values, Mapping) or _is_table(values)


def is_text(values: Any) -> bool:
    """Whether an array or a list holds words, and perhaps gaps, but no number; also none that is written as text."""
    if not isinstance(values, list | tuple | np.ndarray) or getattr(values, "dtype", np.dtype(object)).kind not in "OU":
        return False
    given = (one for one in np.asarray(values, object).flat if one is not None)
    first = next(given, None)
    return isinstance(first, str) and all(isinstance(one, str) for one in given) and not _are_numerals(values)


def _are_numerals(values: Any) -> bool:
    return any(isinstance(one, str) and NUMERAL.fullmatch(one) for one in np.asarray(values, object).flat)


def by_label(what: str, values: Any, sets: Sequence[Axis], absent: Any = None) -> Array:
    """The values as an array with one axis for each set. Plain arrays and lists are that already."""
    shape = [len(one.labels) for one in sets] if is_labeled(values) or callable(values) else []
    if _is_table(values):
        array, axes = _axes_of(values, sets)
        if len(axes) == len(sets):
            return _reindexed(what, array, axes, sets, absent)
        values = _as_dict(what, array, axes)
    if callable(values) and not isinstance(values, Mapping):
        return np.array([values(*key) for key in _keys(sets, whole_rows=True)]).reshape(shape)
    if not isinstance(values, Mapping):
        return np.asarray(values)
    symmetric = bool(sets) and sets[0].domain.symmetric
    found, missing = [], []
    for key, whole in zip(_keys(sets), _keys(sets, whole_rows=True)):
        spellings = [key, whole, *([(key[1], key[0], *key[2:])] if symmetric else [])]
        found.append(next((one for one in (_entry(values, key) for key in spellings) if one is not None), absent))
        if found[-1] is None:
            missing.append(key[0] if len(key) == 1 else key)
    _refuse_missing(what, missing)
    return np.array(found).reshape(shape)


def _keys(sets: Sequence[Axis], whole_rows: bool = False) -> list[tuple[Any, ...]]:
    def parts(one: Axis) -> list[tuple[Any, ...]]:
        length = None if whole_rows else one.domain.key_length
        return [label[:length] if one.domain.fields else (label,) for label in one.labels]

    return [sum(key, ()) for key in itertools.product(*map(parts, sets))]


def _entry(values: Mapping[Any, Any], key: tuple[Any, ...]) -> Any:
    """The value for a key, in a flat dict or in nested ones."""
    if (whole := key[0] if len(key) == 1 else key) in values:
        return values[whole]
    inner = values.get(key[0]) if len(key) > 1 else None
    return _entry(inner, key[1:]) if isinstance(inner, Mapping) else None


def _axes_of(values: Any, sets: Sequence[Axis]) -> tuple[Array, list[list[Any]]]:
    """The values and the labels of each axis, turned so that axes that are named after the sets match them."""
    if hasattr(values, "dims"):
        names, axes = list(values.dims), [values.get_index(name).tolist() for name in values.dims]
    else:
        names, axes = [axis.name for axis in values.axes], [axis.tolist() for axis in values.axes]
    array, wanted = values.to_numpy(), [one.name for one in sets]
    if len(sets) == 1 and array.shape[1:] == (1,):
        return array[:, 0], axes[:1]
    if len(set(wanted)) == len(names) and set(wanted) == set(names):
        order = [names.index(name) for name in wanted]
    elif len(axes) == len(sets):
        orders = list(itertools.permutations(range(len(axes))))
        fitting = (one for one in orders if all(set(axes[i]) >= set(to.labels) for i, to in zip(one, sets)))
        order = list(next(fitting, orders[0]))
    else:
        return array, axes
    return array.transpose(order), [axes[i] for i in order]


def _reindexed(what: str, array: Array, axes: list[list[Any]], sets: Sequence[Axis], absent: Any) -> Array:
    for axis, (given, one) in enumerate(zip(axes, sets)):
        if given == list(range(len(given))) and set(given).isdisjoint(one.labels):
            continue  # a default index that names no element: the values go by position
        places = by_label(what, _as_dict(what, np.arange(len(given)), [given]), [one], None if absent is None else -1)
        padding = [(0, int(axis == other and absent is not None)) for other in range(array.ndim)]
        padded = np.pad(array * 1.0, padding, constant_values=absent) if absent is not None else array
        array = padded.take(places.astype(np.int64), axis)
    return array


def _as_dict(what: str, array: Array, axes: list[list[Any]]) -> dict[Any, Any]:
    for given in axes:
        if len(set(given)) < len(given):
            repeated = next(label for i, label in enumerate(given) if label in given[:i])
            raise ModelError(f"{_sentence(what)} has several values for {repeated!r}. Keep one, or join them first.")
    keys = axes[0] if len(axes) == 1 else itertools.product(*axes)
    return {key: value for key, value in zip(keys, array.ravel().tolist()) if value == value}


def _sentence(what: str) -> str:
    return what[0].upper() + what[1:]


def _refuse_missing(what: str, missing: list[Any]) -> None:
    if missing:
        more = f" and {len(missing) - MOST_LISTED:,} more" if len(missing) > MOST_LISTED else ""
        raise ModelError(
            f"{_sentence(what)} has no value for {', '.join(map(repr, missing[:MOST_LISTED]))}{more}. Add what is "
            "missing, or pass absent=0 to m.data. To pair values by position, pass a plain array."
        )


def spread(what: str, values: Any, sets: Sequence[Axis]) -> Array:
    """Like `by_label`, for values that may be given on only one of the sets. The result broadcasts over the rest."""
    try:
        array = by_label(what, values, sets)
        np.broadcast_to(array, [len(one.labels) for one in sets] if array.ndim else ())
        return array
    except ValueError:
        raise ModelError(f"{_sentence(what)} does not have the shape of its sets.") from None
    except ModelError:
        for axis in reversed(range(len(sets) if len(sets) > 1 else 0)):
            try:
                array = by_label(what, values, sets[axis : axis + 1])
            except ModelError:
                continue
            if array.shape == (len(sets[axis].labels),):
                return array.reshape([-1 if other == axis else 1 for other in range(len(sets))])
        raise


def rows_of(what: str, rows: Any, sets: Sequence[Axis]) -> list[tuple[Any, ...]]:
    """The tuples that a list, a table of labels, or a labeled mask holds."""
    if not _is_table(rows):
        return [
            tuple(row) for row in (rows.items() if isinstance(rows, Mapping) and _maps_labels(rows, sets) else rows)
        ]
    array = rows.to_numpy()
    columns = rows.columns.tolist() if hasattr(rows, "columns") else []
    names_cells = bool(columns) and columns != list(range(len(columns))) and set(columns) <= set(sets[-1].labels)
    if array.dtype == np.bool_ or names_cells:
        chosen = [_is_marked(what, cell) for cell in by_label(what, rows, sets).ravel().tolist()]
        return list(itertools.compress(itertools.product(*(one.labels for one in sets)), chosen))
    if not columns:
        return list(rows.items()) if hasattr(rows, "axes") and not isinstance(array[0], tuple) else [*map(tuple, array)]
    named = [one.name for one in sets]
    return list((rows[named] if set(named) == set(columns) else rows).itertuples(index=False, name=None))


def _is_marked(what: str, cell: Any) -> bool:
    """Whether a cell of a mask says yes. An empty one does not."""
    if not isinstance(cell, str):
        return cell is not None and type(cell).__name__ != "NAType" and cell == cell and bool(cell)
    if (word := cell.strip().lower()) not in (*YES, *NO):
        raise ModelError(f"{_sentence(what)} has {cell!r} where yes or no belongs. Use truth values, or 1 and 0.")
    return word in YES


def _maps_labels(rows: Mapping[Any, Any], sets: Sequence[Axis]) -> bool:
    return len(sets) == 2 and all(key in sets[0].domain for key in rows)
