"""The command for a computational study."""

import json
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer
from typer import Option

from chromip.cli import arguments, display
from chromip.cli.arguments import AsJson, ColorName, Help, SolverOptions, reading, with_options, words
from chromip.cli.solving import Formulations, Solvers, check_destinations
from chromip.core.errors import InputError

if TYPE_CHECKING:
    from chromip.results.comparison import Comparison, Row


@with_options(read=reading)
def compare(
    context: typer.Context,
    read: dict[str, Any],
    given: Annotated[list[str] | None, words("PROBLEM FILE_OR_FOLDER...")] = None,
    solvers: Solvers = None,
    formulations: Formulations = None,
    time_limit: Annotated[float, Option(metavar="SECONDS", help="For each run.")] = 10,
    threads: Annotated[int | None, Option(help="The cores of a run.")] = None,
    solver_options: SolverOptions = None,
    color: ColorName = "color",
    output: Annotated[Path | None, Option("--output", "-o", help="Write the runs as .csv, .tex or .json.")] = None,
    plot: Annotated[Path | None, Option(help="Draw the performance profile as .png, .svg or .pdf.")] = None,
    as_json: AsJson = False,
    wants_help: Help = False,
) -> None:
    """Tabulate formulations and solvers: size, LP and root bounds, nodes, cuts, gap and time.

    \b
    --seeds N       repeats each run with so many seeds.
    --summary FILE  writes the means as .csv, .tex or .json.
    """
    request = arguments.parse(context, given, wants_help, range(1, 10**9), later=("--seeds", "--summary"))
    from chromip.io.writing import check_destination
    from chromip.results.comparison import TABLE_SUFFIXES, Comparison
    from chromip.tools.comparing import Study

    summary, seeds = request.later.get("summary"), arguments.typed(request.later.get("seeds", "1"))
    check_destinations(None, [plot], request.files)
    tables = [check_destination(one, TABLE_SUFFIXES, request.files) for one in (output, summary) if one]
    if len({one.resolve() for one in tables}) < len(tables):
        raise InputError(f"{output} is named for two outputs. Give the summary a file of its own.")
    options = arguments.run_options({"solver_options": solver_options})["solver_options"]
    keywords, runs = {"color": color, **read, **request.parameters}, Comparison()
    chosen = arguments.names(formulations), arguments.names(solvers) or ["highs", "scip"]
    with display.status_line() as show:
        study = Study(request.problem, keywords, time_limit, threads, options, show or display.say)
        for row in study.rows(request.files, *chosen, seeds):
            runs.append(row)
            if output:  # after each run, so that a study that is cut short keeps them
                runs.write(output)
    if summary:
        runs.write_summary(summary)
    if plot:
        runs.draw_profile(plot)
    if as_json:
        print(json.dumps(runs))
    else:
        _print(runs)


def _print(runs: "Comparison") -> None:
    if len({(row["graph"], row["seed"]) for row in runs}) == 1:
        _print_table([*{row["formulation"]: row for row in runs}.values()], ["rows", "columns", "nonzeros", "lp"])
        _print_table(runs, ["solver", "status", "objective", "bound", "root", "nodes", "cuts", "seconds"])
    else:
        summary = runs.summary()
        _print_table(summary, ["solver", "rows", "columns", "lp gap", "root gap", "nodes", "cuts"])
        _print_table(summary, ["solver", "runs", "proved", "gap", "seconds"])
    for note in dict.fromkeys(f"{row['formulation']} on {row['solver']}: {row['note']}" for row in runs if row["note"]):
        display.say(note)


def _print_table(rows: "list[Row]", columns: list[str]) -> None:
    columns = ["formulation", *columns]
    display.print_table(columns, ([display.rounded(row[name]) for name in columns] for row in rows))
    print()
