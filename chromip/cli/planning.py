"""The commands on a plan that exists: judge it, or repair it."""

import dataclasses
import json
from itertools import groupby
from pathlib import Path
from typing import Annotated, Any

import typer
from typer import Option

import chromip
from chromip.cli import arguments, display
from chromip.cli.arguments import AsJson, ColorName, Help, reading, running, with_options, words
from chromip.cli.solving import check_destinations, deliver, exit_for
from chromip.core.errors import InputError


def _with_a_plan(request: arguments.Request, context: typer.Context) -> arguments.Request:
    if len(request.files) < 2:
        raise InputError(f"`{context.command_path}` needs a plan after the graph: a .json, .csv or .xlsx file.")
    return request


@with_options(read=reading)
def assess(
    context: typer.Context,
    read: dict[str, Any],
    given: Annotated[list[str] | None, words("PROBLEM FILE PLAN")] = None,
    color: ColorName = "color",
    as_json: AsJson = False,
    wants_help: Help = False,
) -> None:
    """Say which rules a plan breaks, and what it costs."""
    request = _with_a_plan(arguments.parse(context, given, wants_help, range(1, 3)), context)
    options = arguments.later_options(request)
    display.say_how_it_was_read(graph := request.graph(read))
    found = chromip.assess(request.problem, graph, request.files[1], color=color, **options)
    if as_json:
        from chromip.results.result import plain

        print(json.dumps(plain(dataclasses.asdict(found) | {"broken": [row._asdict() for row in found.broken]})))
    else:
        print(f"{'valid' if found.valid else 'not valid'}: objective {display.number(found.objective)}")
        display.print_costs(found.costs)
        for (family, is_hard), own in groupby(found.broken, lambda row: (row.family, row.is_hard)):
            rows = [row.labels for row in own]
            title = f"{'breaks' if is_hard else 'misses'} {display.harmless(family)} ({len(rows)})"
            print(f"{title}: {display.listing(rows)}" if any(rows) else title)
    raise typer.Exit(0 if found.valid else 1)


@with_options(run=running, read=reading)
def repair(
    context: typer.Context,
    run: dict[str, Any],
    read: dict[str, Any],
    given: Annotated[list[str] | None, words("PROBLEM FILE PLAN")] = None,
    solver: Annotated[str, Option(help="See `chromip solvers`.")] = "auto",
    as_json: AsJson = False,
    output: Annotated[Path | None, Option("--output", "-o", help="Write the new plan, as `solve` does.")] = None,
    wants_help: Help = False,
) -> None:
    """Make a plan valid with the fewest changes.

    \b
    --fix PLAN   keeps what that plan says.
    """
    request = _with_a_plan(arguments.parse(context, given, wants_help, range(1, 3), later=("--fix",)), context)
    check_destinations(output, [], [*request.files, read.get("nodes"), request.later.get("fix")])
    options = arguments.run_options(run) | arguments.later_options(request)
    display.say_how_it_was_read(graph := request.graph(read))
    with display.live_progress() as progress:
        result = chromip.repair(request.problem, graph, request.files[1], solver=solver, progress=progress, **options)
    deliver(result, as_json, output)
    raise exit_for(result)
