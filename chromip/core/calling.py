"""Calls that pass a function only the named values it asks for.

Formulations, checkers, searches and reductions each take the problem's parameters that they name, and no others.
"""

import inspect
from collections.abc import Callable, Mapping
from functools import lru_cache, partial
from typing import Any, TypeVar

T = TypeVar("T")


@lru_cache(maxsize=512)
def _wanted(function: Callable[..., Any], positional: int) -> tuple[str, ...] | None:
    parameters = list(inspect.signature(function).parameters.values())
    if any(parameter.kind is parameter.VAR_KEYWORD for parameter in parameters):
        return None
    settled = function.keywords if isinstance(function, partial) else {}
    return tuple(parameter.name for parameter in parameters[positional:] if parameter.name not in settled)


def call(function: Callable[..., T], available: Mapping[str, Any], *arguments: Any) -> T:
    names = _wanted(function, len(arguments))
    if names is None:
        return function(*arguments, **available)
    return function(*arguments, **{name: available[name] for name in names if name in available})


def name_of(function: Callable[..., Any]) -> str:
    """The name under which a function shows in results and flags: `low_degree` is "low-degree"."""
    while isinstance(function, partial):
        function = function.func
    return getattr(function, "__name__", type(function).__name__).strip("_").replace("_", "-")
