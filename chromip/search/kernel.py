"""How hot loops are compiled, and the small tools that they all need."""

from __future__ import annotations

import importlib
import math
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
import numpy as np

from chromip.core.arrays import Array
from chromip.search.caching import with_safe_cache

F = TypeVar("F", bound=Callable[..., Any])
INTERPRETED_SLOWDOWN = 300
int64: Any = np.int64  # a kernel is compiled anew for each type of its arguments, and for each Python literal


def _private(module: str, name: str) -> Any:
    """One of numba's undocumented names, or None if it is gone."""
    try:
        return getattr(importlib.import_module(f"numba.{module}"), name, None)
    except ImportError:
        return None


KNOWN_OPTIONS = {"inline", *dir(_private("core.cpu", "CPUTargetOptions"))}


def kernel(function: F, **options: Any) -> F:
    """The options only make it quicker, so one that this numba lacks is left out."""
    options = {name: value for name, value in options.items() if name in KNOWN_OPTIONS}
    try:
        return cast(F, with_safe_cache(numba.njit(cache=True, nogil=True, **options)(function)))
    except RuntimeError:  # no folder can hold the cache: compile anew in each process
        return cast(F, numba.njit(nogil=True, **options)(function))


def lean_kernel(function: F) -> F:
    """For one that makes no arrays. It counts no references, which with many arrays costs more than the work."""
    return kernel(function, _nrt=False, no_cfunc_wrapper=True)


def inner_kernel(function: F, **options: Any) -> F:
    """A lean one that only kernels may call. With many arrays, a way in from Python takes longest to compile."""
    return kernel(function, **{"_nrt": False, "no_cpython_wrapper": True, "no_cfunc_wrapper": True, **options})


def inner_kernel_with_arrays(function: F) -> F:
    """The same for one that makes arrays."""
    return inner_kernel(function, _nrt=True)


def inlined_kernel(function: F) -> F:
    """One that is copied into its callers, for the innermost loop."""
    return inner_kernel(function, inline="always")


def slice_of_work(steps: int) -> int:
    """How much of some steps to do between looks at the clock. Kernels that run as plain Python get far fewer."""
    return steps // INTERPRETED_SLOWDOWN if numba.config.DISABLE_JIT else steps


def random_state(rng: np.random.Generator) -> Array:
    """The state of the kernels' own generator, which is quicker to pass and to compile than numpy's."""
    return rng.integers(1, 2**63, 1, dtype=np.uint64)


@kernel
def random_bits(state: Array) -> np.uint64:
    """SplitMix64, by Steele, Lea and Flood."""
    state[0] += np.uint64(0x9E3779B97F4A7C15)
    z = state[0]
    z = (z ^ (z >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    z = (z ^ (z >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return z ^ (z >> np.uint64(31))


@kernel
def below(state: Array, count: int) -> int:
    return int((np.int64(random_bits(state) >> np.uint64(33)) * count) >> 31)


@kernel
def uniform(state: Array) -> float:
    return float(random_bits(state) >> np.uint64(11)) / 2.0**53


@kernel
def allowance(state: Array, heat: float) -> float:
    """The most that annealing lets a cost rise this time, by the rule of Metropolis."""
    return -heat * math.log(1 - uniform(state))


@kernel
def accepts(state: Array, rise: float, heat: float) -> bool:
    """A rise of many times the heat is not worth a random number."""
    return rise <= 0 or (rise < 20 * heat and rise <= allowance(state, heat))


@kernel
def bit(position: int) -> np.uint64:
    return np.uint64(1) << np.uint64(position & 63)


@kernel
def ones_in(word: np.uint64) -> int:
    word -= (word >> np.uint64(1)) & np.uint64(0x5555555555555555)
    word = (word & np.uint64(0x3333333333333333)) + ((word >> np.uint64(2)) & np.uint64(0x3333333333333333))
    word = (word + (word >> np.uint64(4))) & np.uint64(0x0F0F0F0F0F0F0F0F)
    return int(np.int64((word * np.uint64(0x0101010101010101)) >> np.uint64(56)))


@kernel
def counted_trailing_zeros(word: np.uint64) -> int:
    return ones_in(~word & (word - np.uint64(1)))


trailing_zeros = _private("cpython.unsafe.numbers", "trailing_zeros") or counted_trailing_zeros


@kernel
def lowest(word: np.uint64) -> int:
    return int(np.int64(trailing_zeros(word)))


def bitsets(matrix: Array) -> Array:
    """The rows of a Boolean matrix as 64-bit words."""
    padded = np.zeros((len(matrix), -(-max(matrix.shape[1], 1) // 64) * 64), np.bool_)
    padded[:, : matrix.shape[1]] = matrix
    return np.packbits(padded, axis=1, bitorder="little").view(np.uint64)
