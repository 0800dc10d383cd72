"""A problem's parameters: their checks, and their spelling as flags."""

from __future__ import annotations

import inspect
import json
import re
import types
import typing
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from numbers import Integral, Real
from typing import Any

from chromip.core.errors import InputError, ModelError

REQUIRED: Any = inspect.Parameter.empty
KINDS: dict[type, tuple[Any, str]] = {
    int: (Integral, "a whole number"),
    float: (Real, "a number"),
    bool: (bool, "true or false"),
    str: (str, "text"),
    list: (list | tuple | range, "a list, such as 1,2,3"),
    dict: (Mapping, "a mapping, such as 'a:b,c;b:a'"),
}
TRUTH = {"true": True, "yes": True, "1": True, "false": False, "no": False, "0": False}


@dataclass(frozen=True)
class Parameter:
    """A keyword of `chromip.solve` and a flag of the command. A default of None makes it optional."""

    name: str
    kind: type = object
    default: Any = REQUIRED
    help: str = ""
    minimum: float | None = None
    choices: tuple[str, ...] = ()
    is_new: bool = False  # added after a release, whose stored batches must resume: its default is no part of a key

    @property
    def flag(self) -> str:
        return "--" + self.name.replace("_", "-")

    def checked(self, value: Any) -> Any:
        if value is REQUIRED:
            raise InputError(f"The parameter {self.name!r} ({self.flag}) needs a value. {self.help}".strip())
        if value is None and self.default is None:
            return None
        accepted, wording = KINDS.get(self.kind, (object, ""))
        if not isinstance(value, accepted) or (isinstance(value, bool) and self.kind in (int, float)):
            raise InputError(f"The parameter {self.name!r} must be {wording}, not {value!r}.")
        if self.minimum is not None and not value >= self.minimum:
            raise InputError(f"The parameter {self.name!r} must be at least {self.minimum}, not {value!r}.")
        if self.choices and value not in self.choices:
            raise InputError(f"The parameter {self.name!r} must be one of {', '.join(self.choices)}, not {value!r}.")
        return self.kind(value) if self.kind in (int, list) else value

    def parse(self, text: str) -> Any:
        """The value that a flag's text spells."""
        try:
            if self.kind in (list, dict) and text.lstrip()[:1] in ("[", "{"):
                return json.loads(text)
            if self.kind is dict:
                entries = (entry.split(":") for entry in text.split(";") if entry.strip())
                return {_label(key): _labels(values) for key, values in entries}
            readers: dict[type, Callable[[str], Any]] = {int: int, float: float, str: str, list: _labels}
            return TRUTH[text.lower()] if self.kind is bool else readers.get(self.kind, _label)(text)
        except (ValueError, KeyError):
            raise InputError(f"{self.flag} must be {KINDS[self.kind][1]}, not {text!r}.") from None


def _label(text: str) -> int | str:
    text = text.strip()
    return int(text) if re.fullmatch(r"0|-?[1-9][0-9]*", text) else text


def _labels(text: str) -> list[int | str]:
    return [_label(part) for part in text.split("," if "," in text else None) if part.strip()]


def parameters_of(functions: Iterable[Callable[..., Any]], known: Iterable[str]) -> list[Parameter]:
    """The parameters that these functions ask for after their first. `Annotated[int, "text"]` gives the help."""
    found: dict[str, Parameter] = {}
    known = set(known)
    for function in functions:
        try:
            signature = inspect.signature(function, eval_str=True)
        except NameError:
            signature = inspect.signature(function)
        except (TypeError, ValueError):
            raise ModelError(f"A formulation must be a function of a model, not {function!r}.") from None
        for one in list(signature.parameters.values())[1:]:
            if one.name not in known and one.kind not in (one.VAR_KEYWORD, one.VAR_POSITIONAL):
                found.setdefault(one.name, _described(one))
    return list(found.values())


def _described(argument: inspect.Parameter) -> Parameter:
    hint, text = argument.annotation, ""
    if typing.get_origin(hint) is typing.Annotated:
        hint, text = typing.get_args(hint)[0], str(typing.get_args(hint)[1])
    if typing.get_origin(hint) in (typing.Union, types.UnionType):
        hint = next(option for option in typing.get_args(hint) if option is not type(None))
    kind = typing.get_origin(hint) or (type(argument.default) if hint is REQUIRED else hint)
    return Parameter(argument.name, kind if kind in KINDS else object, argument.default, text)
