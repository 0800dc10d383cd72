"""The commands that solve: one graph, or many."""

import json
import time
from collections import Counter
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Annotated, Any

import typer
from typer import Option

import chromip
from chromip.cli import arguments, display
from chromip.cli.arguments import AsJson, Help, OneFormulation, reading, running, with_options, words
from chromip.core.errors import InputError

MOST_UNUSED = 20  # attributes that are named
Solvers = Annotated[list[str] | None, Option("--solver", help="Can be repeated, or a list with commas.")]
Formulations = Annotated[list[str] | None, Option("--formulation", help="Can be repeated, or a list with commas.")]
Scheduler = Annotated[str | None, Option(metavar="ADDRESS", help="Run on this Dask scheduler's workers.")]


def stored_result(path: Path) -> Any:
    try:
        return json.loads(path.read_bytes())
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}.") from None
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path} is not a result in JSON ({error}). Write one with `chromip solve -o`.") from None


def check_destinations(output: Path | None, pictures: list[Path | None], inputs: list[Any]) -> None:
    from chromip.io.writing import check_destination
    from chromip.results import canvas
    from chromip.tools.output import RESULT_SUFFIXES

    if output:
        check_destination(output, RESULT_SUFFIXES, inputs)
    for picture in filter(None, pictures):
        check_destination(picture, canvas.PICTURE_SUFFIXES, inputs)
        canvas.require_matplotlib()


def report(result: Any, as_json: bool) -> None:
    if unused := result.stats["unused"]:
        names = ", ".join(unused[:MOST_UNUSED]) + (
            f" and {len(unused) - MOST_UNUSED} more" if unused[MOST_UNUSED:] else ""
        )
        display.say(f"not used: {names} (data in the file that {result.problem} does not read)")
    for note in result.notes:
        display.say(f"note: {note}")
    if as_json:
        print(json.dumps(result.to_dict()))
    else:
        display.print_result(result)


def deliver(result: Any, as_json: bool, output: Path | None, pictures: Callable[[], None] = lambda: None) -> None:
    """The files come first, since printing fails if a pipe has closed."""
    try:
        if output and (result.solution is not None or output.suffix.lower() == ".json"):
            chromip.write(result, output)
        pictures()
    finally:
        report(result, as_json)


def exit_for(result: Any) -> typer.Exit:
    answered = result.solution is not None or (result.stop == "relaxation solved" and result.status != "infeasible")
    return typer.Exit(130 if result.stop == "interrupted" else 0 if answered else 1)


def _draw(result: Any, plot: Path | None, plot_progress: Path | None) -> None:
    if plot and (result.solution is not None or result.witness or result.point):
        display.draw(result, plot)
    if plot_progress:
        result.draw_progress(plot_progress)


def _report_all(found: Any, as_json: bool, output: Path | None) -> None:
    from chromip.io.writing import atomically

    text = json.dumps([result.to_dict() for result in found])
    if output:
        with atomically(output) as temporary:
            temporary.write_text(text + "\n")
    if as_json:
        print(text)
    for place, result in enumerate([] if as_json else found, 1):
        print(f"solution {place}: objective {display.number(result.objective)}")
        print(*(f"  {line}" for line in display.solution_lines(result.solution)), sep="\n")
    display.say(f"{len(found)} listed; " + ("there are no others" if found.complete else "there may be more"))
    raise typer.Exit(0 if found else 1)


@with_options(run=running, read=reading)
def solve(
    context: typer.Context,
    run: dict[str, Any],
    read: dict[str, Any],
    given: Annotated[list[str] | None, words("PROBLEM FILE")] = None,
    solver: Annotated[str, Option(help="See `chromip solvers`.")] = "auto",
    formulation: OneFormulation = "auto",
    as_json: AsJson = False,
    output: Annotated[
        Path | None, Option("--output", "-o", help="Write .json, .csv, .xlsx, .graphml, .gexf, .geojson or .col.")
    ] = None,
    plot: Annotated[Path | None, Option(help="Draw the answer as .png, .svg or .pdf.")] = None,
    plot_progress: Annotated[Path | None, Option(help="Plot answer and bound over time.")] = None,
    start: Annotated[Path | None, Option(help="Begin from this plan: .json, .csv or .xlsx.")] = None,
    relax: Annotated[bool, Option("--relax", help="Solve only the formulation's LP relaxation.")] = False,
    explain: Annotated[
        bool, Option("--explain", help="Show why: a subgraph for a coloring's bound, or rows that conflict.")
    ] = False,
    certificate: Annotated[Path | None, Option(help="Store a proof of a coloring's bound in this file.")] = None,
    every: Annotated[bool, Option("--all", help="List all optimal solutions.")] = False,
    first: Annotated[
        int | None, Option("--solutions", metavar="N", help="List the N best; with --all, optimal ones.")
    ] = None,
    show_methods: Annotated[bool, Option("--show-methods", help="Print what each method contributed.")] = False,
    scheduler: Scheduler = None,
    wants_help: Help = False,
) -> None:
    """Solve a problem, or the one in a Python file, on a graph.

    \b
    --fix PLAN   keeps what a plan says: .json, .csv or .xlsx.
    --gap SHARE  stops once the bound is within this share of the objective.
    """
    request = arguments.parse(context, given, wants_help, range(1, 2), later=("--fix", "--gap"))
    if output or plot or plot_progress:
        inputs = [request.files[0], read.get("nodes"), request.later.get("fix")]
        check_destinations(output, [plot, plot_progress], inputs)
    if certificate:
        from chromip.api.certificates import destination

        destination(request.problem, certificate, [request.files[0], read.get("nodes"), start])
        if any(other and other.resolve() == certificate.resolve() for other in (output, plot, plot_progress)):
            raise InputError(f"{certificate} is named for two outputs. Give the certificate a file of its own.")
    options: dict[str, Any] = arguments.run_options(run) | arguments.later_options(request) | {"start": start}
    graph = request.graph(read)
    display.say_how_it_was_read(graph)
    if output and output.suffix.lower() == ".geojson" and "map" not in graph.facts:
        raise InputError(f"{request.files[0]} is no map, so its answer cannot go to {output}. Use .graphml or .csv.")
    if options.get("time_limit", 0) > 0:
        options["time_limit"] = max(0.0, options["time_limit"] - (time.monotonic() - arguments.STARTED))
    if every or first is not None:
        if plot or plot_progress or relax or certificate or (output and output.suffix.lower() != ".json"):
            raise InputError(
                "A list of solutions is printed, or written with -o FILE.json. Leave out the other outputs."
            )
        named = {"optimal": every, "solver": solver, "formulation": formulation, **options}
        _report_all(chromip.solutions(request.problem, graph, first, **named), as_json, output)
    with display.live_progress() as progress:
        extras: dict[str, Any] = {
            "relax": relax,
            "explain": explain,
            "certificate": certificate,
            "scheduler": scheduler,
            "progress": progress,
        }
        result = chromip.solve(request.problem, graph, solver, formulation, **options, **extras)
    deliver(result, as_json, output, partial(_draw, result, plot, plot_progress))
    if show_methods and not as_json:
        display.print_methods(result.stats["methods"])
    raise exit_for(result)


@with_options(run=running, read=reading)
def batch(
    context: typer.Context,
    run: dict[str, Any],
    read: dict[str, Any],
    given: Annotated[list[str] | None, words("PROBLEM FILE_OR_FOLDER...")] = None,
    solvers: Solvers = None,
    formulations: Formulations = None,
    output: Annotated[
        Path | None, Option("--output", "-o", help="Store rows in this .jsonl file; resume from it.")
    ] = None,
    jobs: Annotated[int | None, Option(help="Local processes; by default one for each core.")] = None,
    scheduler: Scheduler = None,
    as_json: AsJson = False,
    wants_help: Help = False,
) -> None:
    """Solve many graphs, with each solver and formulation."""
    request = arguments.parse(context, given, wants_help, range(1, 10**9))
    from chromip.tools.batch import solve_many

    methods = arguments.names(solvers) or ["auto"], arguments.names(formulations) or ["auto"]
    with display.progress_bar() as progress:
        extras: dict[str, Any] = {
            "store": output,
            "jobs": jobs,
            "scheduler": scheduler,
            "reading": read,
            "progress": progress,
        }
        rows = solve_many(
            request.problem,
            request.files,
            methods[0],
            methods[1],
            **extras,
            **arguments.run_options(run),
            **request.parameters,
        )
    if not rows:
        raise InputError(f"There is no file in {', '.join(request.files)}.")
    columns = ["graph", "solver", "formulation", "status", "objective", "bound", "seconds"]
    if as_json:
        print(json.dumps(rows))
    else:
        display.print_table(columns, ([row[name] for name in columns] for row in rows))
    for row in rows:
        if "error" in row:
            display.say(f"{row['graph']}: {row['error']}", style="red")
    statuses = Counter(row["status"] for row in rows)
    display.say(", ".join(f"{count} {status}" for status, count in statuses.items()))
    raise typer.Exit(1 if statuses["error"] else 0)
