"""Which code may run with a symbolic index. Whatever is not listed here runs as plain Python."""

from __future__ import annotations

import builtins
import math
from decimal import Decimal
from fractions import Fraction
from functools import partial
from types import BuiltinFunctionType, FrameType, FunctionType, MethodType, ModuleType
from typing import Any

import numpy as np

from chromip.core.identity import ByIdentity
from chromip.dsl.syntax import source
from chromip.dsl.syntax.source import Footprint

SCALARS = (int, float, str, bytes, type(None), range, Decimal, Fraction, np.number, np.bool_)
CONTAINERS = (tuple, list, set, frozenset)
FUNCTIONS = "abs all any bool divmod enumerate float int len list max min pow range reversed round sorted sum tuple zip"
ATTRIBUTES = frozenset(
    """
    All AllDifferent Any Max Min Sum implies isin where only take at labels classes count colored items
    position members prefer
    vertices edges arcs pairs paths within triangles cliques colors color degree distance neighbors incident arcs_into
    arcs_out_of of_color graph n m known objective bound require break_symmetry covering cost
    """.split()  # noqa: SIM905
    + [name for name in dir(math) if not name.startswith("_")]
)


class Safety:
    """Claim: safe code does with a symbolic index what it would do with each label, or raises `Untraceable`.

    Why: it only calculates, calls and branches, and keeps no value from one element to the next. It can reach only
    plain values, containers that it cannot change, the language's own objects, and functions that are safe too. All
    that those can do with a symbol goes through its operators, which build an expression or refuse. It cannot ask what
    an object is, as `is`, `isinstance` and text would.
    """

    def __init__(self) -> None:
        self._verdicts: ByIdentity[bool] = ByIdentity()

    def of_loop(self, frame: FrameType) -> bool:
        site = source.site_of(frame)
        return source.is_built_in(site[0]) or self._of_code(source.of_loop(site), frame)

    def of_value(self, value: Any) -> bool:
        if _is_scalar(type(value)):
            return True
        if value not in self._verdicts:
            self._verdicts[value] = True  # a function may call itself
            self._verdicts[value] = self._judge(value)
        return self._verdicts[value]

    def _of_code(self, footprint: Footprint, owner: FrameType | FunctionType) -> bool:
        if not (footprint.is_pure and footprint.attributes <= ATTRIBUTES):
            return False
        scopes = source.scopes_of(owner)
        values = ([scope[name] for scope in scopes if name in scope][:1] for name in footprint.names)
        return all(found and self.of_value(found[0]) for found in values)

    def _of_all(self, values: Any) -> bool:
        return all(map(_is_scalar, set(map(type, values)))) or all(map(self.of_value, values))

    def _judge(self, value: Any) -> bool:
        if isinstance(value, FunctionType):
            defaults = [*(value.__defaults__ or ()), *(value.__kwdefaults__ or {}).values()]
            code = value.__code__
            return source.is_built_in(code) or (
                self._of_code(source.of_function(code), value) and self._of_all(defaults)
            )
        if isinstance(value, MethodType):
            return _is_ours(type(value.__self__)) and value.__name__ in ATTRIBUTES
        if isinstance(value, partial):
            return self._of_all([value.func, *value.args, *value.keywords.values()])
        if isinstance(value, ModuleType):
            return value.__name__ in ("chromip", "math")
        if isinstance(value, BuiltinFunctionType | type):
            return value.__module__ == "math" or any(value is getattr(builtins, name) for name in FUNCTIONS.split())
        if type(value) in CONTAINERS:
            return self._of_all(value)
        if type(value) is dict:
            return self._of_all(value.values())
        return _is_ours(type(value)) or (type(value) is np.ndarray and value.dtype != object)


def _is_ours(kind: type) -> bool:
    return kind.__module__.startswith(("chromip.dsl.", "chromip.core.graph"))


def _is_scalar(kind: type) -> bool:
    return issubclass(kind, SCALARS) and kind.__module__.partition(".")[0] in (
        "builtins",
        "numpy",
        "chromip",
        "decimal",
        "fractions",
    )
