"""Options that several commands share, and a problem's parameters as flags."""

from __future__ import annotations

import functools
import inspect
import time
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Annotated, Any, NamedTuple

import typer
from typer import Option

from chromip.core.errors import InputError, unknown

if TYPE_CHECKING:
    from chromip.engine import Problem

STARTED = time.monotonic()
WITH_PARAMETERS = {"ignore_unknown_options": True, "help_option_names": []}
Help = Annotated[bool, Option("--help", "-h", help="Show this message; after PROBLEM, with its parameters.")]
AsJson = Annotated[bool, Option("--json", help="Print JSON.")]
OneFormulation = Annotated[str, Option(help="One of the problem's; see `chromip problems NAME`.")]
ColorName = Annotated[str, Option(help="The attribute that holds the colors.")]
SolverOptions = Annotated[list[str] | None, Option("--solver-option", metavar="KEY=VALUE", help="For the solver.")]


def words(metavar: str) -> Any:
    return typer.Argument(metavar=f"{metavar} [--PARAMETER VALUE]...", show_default=False)


def reading(
    format: Annotated[str | None, Option(help="The file's format, if it is not recognized.")] = None,
    nodes: Annotated[str | None, Option(help="A table of vertices and their attributes.")] = None,
    directed: Annotated[bool | None, Option("--directed/--undirected", help="Override the file's own.")] = None,
    header: Annotated[bool | None, Option(help="Whether a table's first line is a header or counts.")] = None,
    delimiter: Annotated[str | None, Option(help="Of a table: one character, tab or space.")] = None,
    encoding: Annotated[str | None, Option(help="Of a text file, such as cp1250.")] = None,
    sheet: Annotated[str | None, Option(help="Of a workbook.")] = None,
    side: Annotated[str | None, Option(help="Of memberships, what to color: a column's name, rows or columns.")] = None,
    members: Annotated[str | None, Option(help="Of memberships, the columns that hold the members.")] = None,
    ends: Annotated[str | None, Option(metavar="A,B", help="Of an edge table, the two columns of ends.")] = None,
    separator: Annotated[str | None, Option(help="What separates the names that a cell lists.")] = None,
    layer: Annotated[str | None, Option(help="Of a map with several.")] = None,
    tolerance: Annotated[float | None, Option(help="On a map, the widest gap that a border may have.")] = None,
    corners: Annotated[bool | None, Option(help="On a map, regions that touch at a point are neighbors.")] = None,
    index: Annotated[int | None, Option(help="Which graph of a file with several, from 0.")] = None,
    max_vertices: Annotated[int | None, Option(help="The most that a header may claim (5,000,000).")] = None,
    max_bytes: Annotated[int | None, Option(help="The most that a file may unpack to (500,000,000).")] = None,
    max_depth: Annotated[int | None, Option(help="The deepest nesting of XML, JSON or GML (100).")] = None,
) -> None:
    """The options of `chromip.read`."""


def running(
    time_limit: Annotated[float | None, Option(metavar="SECONDS", help="Then give the best answer so far.")] = None,
    threads: Annotated[int | None, Option(help="The cores of a run. With 1, a seed repeats its result.")] = None,
    seed: Annotated[int, Option(help="For all random choices.")] = 0,
    reduce: Annotated[bool, Option(help="Shrink the graph first.")] = True,
    heuristics: Annotated[bool, Option(help="Search for answers and bounds before and beside models.")] = True,
    color: ColorName = "color",
    searches: Annotated[list[str] | None, Option("--search", help="Run only this search; can be repeated.")] = None,
    solver_options: SolverOptions = None,
    max_nonzeros: Annotated[int | None, Option(help="Refuse larger models (20,000,000).")] = None,
) -> None:
    """The options of `chromip.solve`."""


def with_options(**groups: Callable[..., None]) -> Callable[[Callable[..., None]], Callable[..., None]]:
    """Give a command the options of these groups. It receives each group's given values as one dict."""

    def decorate(command: Callable[..., None]) -> Callable[..., None]:
        shared = {name: inspect.signature(group, eval_str=True).parameters for name, group in groups.items()}
        own = [one for one in inspect.signature(command, eval_str=True).parameters.values() if one.name not in groups]

        @functools.wraps(command)
        def wrapper(**values: Any) -> None:
            for name, options in shared.items():
                given = {key: values.pop(key) for key in options}
                values[name] = {key: value for key, value in given.items() if value is not None}
            command(**values)

        every = [
            one.replace(kind=one.KEYWORD_ONLY)
            for one in (*own, *(o for group in shared.values() for o in group.values()))
        ]
        wrapper.__signature__ = inspect.Signature(every)  # type: ignore[attr-defined]
        wrapper.__annotations__ = {one.name: one.annotation for one in every}
        del wrapper.__wrapped__
        return wrapper

    return decorate


class Request(NamedTuple):
    problem: Problem
    files: list[str]
    parameters: dict[str, Any]
    later: dict[str, str]  # the values of the flags that a parameter of the same name would have taken

    def graph(self, read: dict[str, Any]) -> Any:
        from chromip.api import reading_for
        from chromip.io import read_one

        return read_one(self.files[0], **reading_for(self.problem, self.parameters), **read)


def parse(
    context: typer.Context, given: list[str] | None, wants_help: bool, files: range, later: Sequence[str] = ()
) -> Request:
    """Split a command's free words into the problem, its files and its parameters.

    `later` are flags that the command gained after its release, so a parameter of the same name wins.
    """
    if wants_help:
        print(context.get_help())
    plain = [
        word
        for before, word in zip(["", *(given or [])], given or [])
        if not _is_flag(word) and not (_is_flag(before) and "=" not in before)
    ]
    if not plain:
        if wants_help:
            raise typer.Exit
        raise InputError(f"Name a problem, as in `{context.command_path} coloring`; `chromip problems` lists them.")
    from chromip import api
    from chromip.cli.display import parameter_lines

    problem, rest = api.problem(plain[0]), list(given or [])
    if wants_help:
        print(f"\n{problem.name}: {problem.summary}", *parameter_lines(problem), sep="\n")
        raise typer.Exit
    flags = {one.flag: one for one in problem.parameters}
    taken = [flag for option in context.command.params for flag in (*option.opts, *option.secondary_opts)]
    for flag in flags.keys() & set(taken):
        raise InputError(
            f"The parameter {flags[flag].name!r} has the same flag as an option of the command. Rename it."
        )
    request = Request(problem, [], {}, {})
    rest.remove(plain[0])
    while rest:
        if not _is_flag(word := rest.pop(0)):
            request.files.append(word)
            continue
        flag, has_value, text = word.partition("=")
        flag = "--" + flag.lstrip("-").replace("_", "-")
        if flag not in flags and (negated := flags.get("--" + flag.removeprefix("--no-"))) and negated.kind is bool:
            flag, has_value, text = negated.flag, "=", "false"
        if flag not in flags and flag in later:
            if not (has_value or rest):
                raise InputError(f"{flag} needs a value.")
            request.later[flag[2:]] = text if has_value else rest.pop(0)
            continue
        if flag not in flags:
            options = [*flags, *later, *(one for one in taken if one.startswith("--"))]
            raise unknown(f"option for {problem.name}", flag, options)
        if not has_value and flags[flag].kind is bool and "".join(rest[:1]).lower() not in ("true", "false"):
            text = "true"
        elif not has_value and not rest:
            raise InputError(f"{flag} needs a value. {flags[flag].help}")
        elif not has_value:
            text = rest.pop(0)
        request.parameters[flags[flag].name] = flags[flag].parse(text)
    if len(request.files) not in files:
        fault = f"did not expect {request.files[-1]!r}" if request.files else "needs a graph file after the problem"
        raise InputError(f"`{context.command_path}` {fault}. See `{context.command_path} --help`.")
    return request


def _is_flag(word: str) -> bool:
    return word.startswith("-") and word.lstrip("-")[:1].isalpha()


def run_options(run: dict[str, Any]) -> dict[str, Any]:
    """The group `running` as keywords of `chromip.solve`."""
    options = {}
    for pair in run.get("solver_options") or ():
        key, has_value, text = pair.partition("=")
        if not (key and has_value):
            raise InputError(f"--solver-option takes KEY=VALUE, not {pair!r}.")
        options[key] = typed(text)
    return {**run, "solver_options": options, "searches": run.get("searches") or None}


def typed(text: str) -> Any:
    for kind in (int, float):
        try:
            return kind(text)
        except ValueError:
            continue
    return {"true": True, "false": False}.get(text.lower(), text)


def names(given: list[str] | None) -> list[str]:
    """The values of a repeated option, each of which may be a list with commas."""
    return [name.strip() for value in given or () for name in value.split(",") if name.strip()]


def later_options(request: Request) -> dict[str, Any]:
    """Those flags as keywords of `chromip.solve`, with the problem's parameters."""
    options = {name: typed(text) if name == "gap" else text for name, text in request.later.items()}
    if any(one.name == "parameters" for one in request.problem.parameters):
        return options | request.parameters
    return options | {"parameters": request.parameters}
