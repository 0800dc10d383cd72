"""Finding the problem that a name, a function or a file stands for."""

from __future__ import annotations

import functools
import inspect
import os
import runpy
from collections.abc import Callable
from pathlib import Path
from typing import Any, ParamSpec, TypeVar

from chromip import problems
from chromip.core.calling import name_of
from chromip.core.errors import InputError, ModelError
from chromip.dsl import Model
from chromip.engine import Problem

LATER_KEYWORDS = ("fix", "gap", "cancel", "parameters", "seeds")
TOO_DEEP = (
    "An expression is nested too deeply, as happens if a long loop builds each step on the one before. Write it as one "
    "Sum, Max or Min over a comprehension."
)
P = ParamSpec("P")
T = TypeVar("T")
ProblemLike = str | os.PathLike[str] | Problem | Callable[..., None]


def problem(which: ProblemLike) -> Problem:
    """The `Problem` that a name, a formulation or a Python file stands for. `file.py:name` picks one of several."""
    if isinstance(which, Problem):
        return which
    if callable(which):
        return Problem(name_of(which), which)
    if not isinstance(which, str | os.PathLike):
        raise InputError(f"The problem must be a name such as 'coloring', a Problem or a function, not {which!r}.")
    stem, is_file, name = os.fspath(which).rpartition(".py")
    return (
        _problem_in(Path(stem + ".py"), name[1:]) if is_file and name[:1] in ":" else problems.problem(os.fspath(which))
    )


def _problem_in(path: Path, name: str) -> Problem:
    if not path.is_file():
        raise InputError(f"There is no file {path}. Give a built-in problem's name, or the path of a Python file.")
    namespace = runpy.run_path(str(path), run_name="chromip_variant")
    own = {
        key: value
        for key, value in namespace.items()
        if isinstance(value, Problem) and not (value.name in problems.MODULES and value is problem(value.name))
    }
    own = own or {key: value for key, value in namespace.items() if _declares_a_model(value) and key[0] != "_"}
    chosen = [namespace[name]] if name in namespace else [] if name else list(own.values())
    if len(chosen) != 1:
        found = (
            f"Choose among {', '.join(own)} with {path}:NAME" if own else "Define one, as in `def my_variant(m): ...`"
        )
        raise InputError(f"{path} must give one Problem, or one function of a model `m`. {found}.")
    return problem(chosen[0])


def _declares_a_model(value: Any) -> bool:
    code = getattr(value, "__code__", None)
    if code is None or value.__module__ != "chromip_variant" or not code.co_argcount:
        return False
    return code.co_varnames[0] in ("m", "model") or value.__annotations__.get(code.co_varnames[0]) in (Model, "Model")


def entry_point(function: Callable[P, T]) -> Callable[P, T]:
    """For a function that takes a problem first, and its parameters as keywords beside keywords of its own.

    A keyword that could be either is the parameter, if the function gained it later. Otherwise it is refused, since the
    parameter would silently keep its default.
    """
    signature = inspect.signature(function).parameters
    own = {name for name, one in signature.items() if one.kind is not one.VAR_KEYWORD}

    @functools.wraps(function)
    def guarded(*arguments: Any, **keywords: Any) -> T:
        if arguments:
            arguments = (chosen := problem(arguments[0]), *arguments[1:])
        elif "problem" in keywords:
            chosen = keywords["problem"] = problem(keywords["problem"])
        names = [one.name for one in chosen.parameters] if arguments or "problem" in keywords else []
        shared = [name for name in names if name in own and name in keywords]
        yielded = {name: keywords.pop(name) for name in shared if name in LATER_KEYWORDS}
        if yielded:
            keywords["parameters"] = {**(keywords.get("parameters") or {}), **yielded}
        for name in shared:
            if name not in yielded and keywords[name] is not None:
                raise InputError(
                    f"{name!r} is a parameter of {chosen.name}, and an argument of chromip.{function.__name__} too. "
                    f"Rename the parameter, or pass it to solve as parameters={{{name!r}: ...}}."
                )
        try:
            return function(*arguments, **keywords)
        except RecursionError:
            raise ModelError(TOO_DEEP) from None

    return guarded
