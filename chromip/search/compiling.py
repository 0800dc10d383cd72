"""Watching numba compile a kernel that is not in its cache, and doing without it."""

from __future__ import annotations

import os
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import numba
import numpy as np
from numba.core import event
from numba.extending import is_jitted

from chromip.search import kernel


@contextmanager
def on_compile(announce: Callable[[], None]) -> Iterator[None]:
    """Call `announce` at each stage of compiling in this thread. What it raises ends the compiling."""
    caller = os.getpid(), threading.get_ident()

    class Listener(event.Listener):
        def on_start(self, _: Any) -> None:
            if (os.getpid(), threading.get_ident()) == caller:
                announce()

        def on_end(self, _: Any) -> None:
            pass

    with event.install_listener("numba:run_pass", Listener()):
        yield


def interpret_kernels() -> None:
    """For the rest of this process's life, run as plain Python the kernels that are not loaded yet."""
    numba.config.DISABLE_JIT = True
    np.seterr(over="ignore")  # hashes and random numbers wrap around
    for module in [module for name, module in sys.modules.items() if name.startswith("chromip.")]:
        for name, value in list(vars(module).items()):
            if is_jitted(value) and not value.signatures:
                setattr(module, name, value.py_func)
    vars(kernel)["trailing_zeros"] = lambda word: (int(word) & -int(word)).bit_length() - 1
