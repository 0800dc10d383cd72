"""Keeping numba's cache from serving stale or damaged kernels. numba has no public way to do that."""

from __future__ import annotations

import hashlib
import re
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

PACKAGE = Path(__file__).parents[1]
IMPORT = re.compile(r"^from (chromip[\w.]*) import (\([^)]*\)|.*)", re.MULTILINE)
KERNEL = re.compile(rb"^@\w*kernel", re.MULTILINE)


class Forgiving:
    """A cache that counts a damaged entry as missing, and does without what it cannot store."""

    def __init__(self, cache: Any) -> None:
        self.cache = cache

    def __getattr__(self, name: str) -> Any:
        return getattr(vars(self).get("cache"), name)

    def load_overload(self, *arguments: Any) -> Any:
        try:
            return self.cache.load_overload(*arguments)
        except Exception:  # unpickling a damaged file can raise anything
            with suppress(Exception):
                self.cache.flush()
            return None

    def save_overload(self, *arguments: Any) -> None:
        with suppress(Exception):
            self.cache.save_overload(*arguments)


@cache
def _source(module: str) -> bytes:
    path = PACKAGE.joinpath(*module.split(".")[1:])
    for file in (path.with_suffix(".py"), path / "__init__.py"):
        with suppress(OSError):
            return file.read_bytes()
    return b""


@cache
def _taken_in(module: str) -> list[str]:
    """The modules of the package from which one imports kernels or constants."""
    found = []
    for home, listed in IMPORT.findall(_source(module).decode()):
        names = re.findall(r"\w+", listed)
        if any(name.isupper() for name in names):
            found.append(home)
        found += [one for one in (home, *(f"{home}.{name}" for name in names)) if KERNEL.search(_source(one))]
    return list(dict.fromkeys(found))


@cache
def stamp(module: str) -> bytes:
    """It changes with the source of a module, and with that of any whose kernels or constants it may take in.

    numba renews a kernel only when its own file changes, though it copies in the kernels that it calls.
    """
    reached = [module]
    for one in reached:  # the list grows
        if KERNEL.search(_source(one)):
            reached += [other for other in _taken_in(one) if other not in reached]
    return hashlib.sha256(b"".join(map(_source, sorted(reached)))).digest()


def with_safe_cache(dispatcher: Any) -> Any:
    """If numba keeps its cache elsewhere, the dispatcher stays as it is."""
    own = getattr(dispatcher, "_cache", None)
    index = getattr(own, "_cache_file", None)
    if index is not None and hasattr(index, "_source_stamp"):
        module = dispatcher.py_func.__module__
        if module.startswith("chromip."):
            index._source_stamp = stamp(module)
    if hasattr(own, "load_overload"):
        dispatcher._cache = Forgiving(own)
    return dispatcher
