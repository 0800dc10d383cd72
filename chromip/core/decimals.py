"""Reading floats as the decimals that were meant."""

from __future__ import annotations

import math

import numpy as np

from chromip.core.arrays import Array, distinct

NOISE = 2e-15  # relative; what a few roundings leave on a decimal
LONGEST = 1e13  # with more digits, any float looks like a decimal
EXACT = 2.0**53
NEVER = 99
DENOMINATORS = 360360  # a multiple of all up to 15, for thirds and the like


def places(values: Array) -> Array:
    """The digits after the point that each value needs, or `NEVER`."""
    needed, pending = np.zeros(len(values), np.int64), np.flatnonzero(values != np.rint(values))
    needed[pending] = NEVER
    for count in range(23):
        moved = np.abs(values[pending]) * 10.0**count
        whole = (np.abs(moved - np.rint(moved)) <= NOISE * moved) & (moved < LONGEST)
        needed[pending[whole]] = count
        if not len(pending := pending[~whole & (moved < LONGEST)]):
            break
    return needed


def common_unit(values: Array) -> float | None:
    """The largest number of which all values are whole multiples, if floats can count them exactly."""
    sizes = distinct(np.abs(values[values != 0]) * 1.0)
    if not len(sizes):
        return 1.0
    for base, most in ((1.0, EXACT), (sizes[0] / DENOMINATORS, 1e11)):
        power = 10.0 ** places(sizes / base).max()
        if (whole := np.rint(sizes / base * power))[-1] < most and power < 10.0**NEVER:
            return float(base * np.gcd.reduce(whole.astype(np.int64)) / power)
    return None


def in_units(values: Array) -> tuple[Array, float]:
    """The values as whole numbers of their common unit; without one, as floats around 1."""
    if unit := common_unit(values):
        return np.rint(values / unit).astype(np.int64), unit
    unit = 2.0 ** np.floor(np.log2(np.median(np.abs(values[values != 0]))))
    return values / unit, float(unit)


def tidy(value: float) -> float:
    """The value without the noise that arithmetic leaves on a decimal."""
    short = float(f"{value:.14g}")
    return short + 0.0 if abs(short - value) <= NOISE * abs(value) and value % 1 else value + 0.0


def total(values: Array) -> float:
    """A sum that does not depend on the order of its terms. Whole numbers give an `int`."""
    return sum(values.tolist()) if values.dtype.kind in "biu" else tidy(math.fsum(values.tolist()))
