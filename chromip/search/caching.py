"""Keeping a fault of numba's cache from costing more than the time to compile. numba has no public way to do that."""

from __future__ import annotations

from contextlib import suppress
from typing import Any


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


def with_forgiving_cache(dispatcher: Any) -> Any:
    """If numba keeps its cache elsewhere, the dispatcher stays as it is."""
    if hasattr(getattr(dispatcher, "_cache", None), "load_overload"):
        dispatcher._cache = Forgiving(dispatcher._cache)
    return dispatcher
