"""The commands around solving: export a model, verify an answer, check a declaration, generate a graph."""

import tempfile
from pathlib import Path
from typing import Annotated, Any

import typer
from typer import Option

from chromip.cli import arguments, display
from chromip.cli.arguments import ColorName, Help, OneFormulation, reading, with_options, words
from chromip.cli.solving import Solvers, stored_result
from chromip.core.errors import InputError, InvalidAnswer, unknown

FAMILIES = {"gnp": ".col", "sparse-connected": ".col", "edge-colored": ".csv", "vertex-colored": ".graph"}


@with_options(read=reading)
def export(
    context: typer.Context,
    read: dict[str, Any],
    given: Annotated[list[str] | None, words("PROBLEM FILE")] = None,
    output: Annotated[Path | None, Option("--output", "-o", help="The .lp, .mps or .cnf file.")] = None,
    formulation: OneFormulation = "auto",
    objective: Annotated[float | None, Option(help="For .cnf: ask for an answer at least this good.")] = None,
    color: ColorName = "color",
    max_nonzeros: Annotated[int, Option(help="Refuse larger models.")] = 20_000_000,
    wants_help: Help = False,
) -> None:
    """Write a formulation on a graph as a model file."""
    request = arguments.parse(context, given, wants_help, range(1, 2))
    if output is None:
        raise InputError("Name the file to write with -o, as in -o model.lp.")
    from chromip.tools.output import export as export_model

    options = {"objective": objective, "color": color, "max_nonzeros": max_nonzeros, **request.parameters}
    export_model(request.problem, request.graph(read), output, formulation, **options)


@with_options(read=reading)
def convert(
    read: dict[str, Any],
    file: Annotated[str, typer.Argument(metavar="FILE")],
    output: Annotated[Path, Option("--output", "-o", help="The .col, .graphml or .gexf file.")],
) -> None:
    """Write a graph file as DIMACS, GraphML or GEXF."""
    from chromip import io
    from chromip.io.writing import check_destination
    from chromip.tools.output import GRAPH_SUFFIXES, write

    write(io.read(file, **read), check_destination(output, GRAPH_SUFFIXES, [file, read.get("nodes")]))


@with_options(read=reading)
def verify(
    read: dict[str, Any],
    graph: Annotated[str, typer.Argument(metavar="GRAPH")],
    result: Annotated[Path, typer.Argument(metavar="RESULT.json")],
    problem: Annotated[str | None, Option(help="The Python file of a problem of your own.")] = None,
    certificate: Annotated[Path | None, Option(help="Check the bound too, by this proof.")] = None,
) -> None:
    """Recheck a stored answer, and a certificate of its bound, with no solver."""
    from chromip import api

    stored = stored_result(result)
    try:
        objective, bound = api.verified(graph, stored, problem, certificate, read)
    except InvalidAnswer as fault:
        print(f"invalid: {display.harmless(fault)}")
        raise typer.Exit(1) from None
    answer = "there is no answer" if objective is None else f"the answer has the objective {display.number(objective)}"
    proof = f"The certificate proves the bound {bound}" + ", so it is optimal" * (bound == objective)
    print(f"valid: {answer}. {'Its bound was not rechecked' if bound is None else proof}.")


def check(
    context: typer.Context,
    given: Annotated[list[str] | None, words("PROBLEM")] = None,
    graphs: Annotated[int, Option(min=1, help="How many random graphs.")] = 20,
    max_vertices: Annotated[int, Option(min=1, help="Of each.")] = 7,
    solvers: Solvers = None,
    seed: Annotated[int, Option(help="For the graphs.")] = 0,
    wants_help: Help = False,
) -> None:
    """Test a problem on small random graphs, across formulations, solvers and reductions."""
    request = arguments.parse(context, given, wants_help, range(1))
    from chromip.tools.testing import Disagreement, check_problem

    options: dict[str, Any] = {
        "max_vertices": max_vertices,
        "solvers": arguments.names(solvers) or ["highs", "scip"],
        "seed": seed,
    }
    try:
        with display.status_line() as show:
            if show:
                show(f"checking {request.problem.name} on {graphs} graphs")
            count = check_problem(request.problem, graphs, **options, **request.parameters)
    except Disagreement as disagreement:
        print(display.harmless(disagreement))
        raise typer.Exit(1) from None
    print(f"{display.harmless(request.problem.name)}: all ways of solving agree on {count} graphs.")


def warm(
    given: Annotated[list[str] | None, typer.Argument(metavar="[PROBLEM]...", help="By default, all.")] = None,
) -> None:
    """Compile the searches now, so that no first run spends its time limit on that."""
    from chromip import api
    from chromip.tools import warming

    for name in given or ():
        api.problem(name)  # a wrong name is an error before any work
    for name in warming.warm_all(given or ()):
        print(f"{display.harmless(name)} is ready", flush=True)


def generate(
    family: Annotated[str, typer.Argument(metavar="FAMILY", help=", ".join(FAMILIES))],
    vertices: Annotated[int, Option("--vertices", "-n", min=0, max=5_000_000)],
    edges: Annotated[int | None, Option("--edges", "-m", min=0)] = None,
    density: Annotated[float | None, Option("--density", "-p", min=0, max=1, help="In place of --edges.")] = None,
    colors: Annotated[int | None, Option("--colors", "-c", help="For the colored families.")] = None,
    sizes: Annotated[tuple[int, int] | None, Option(help="vertex-colored: the range of component sizes.")] = None,
    seed: Annotated[int, Option(min=0)] = 0,
    output: Annotated[
        Path | None, Option("--output", "-o", help=".col, .csv, .graph, .graphml, .gexf or .json.")
    ] = None,
) -> None:
    """Write a seeded random graph of one of the papers' families."""
    if family not in FAMILIES:
        raise unknown("family", family, FAMILIES)
    pairs = vertices * (vertices - 1) // 2
    if (edges is None) == (density is None):
        raise InputError("Give either --edges or --density.")
    if (colors is None) == family.endswith("colored") or (sizes and family != "vertex-colored"):
        raise InputError("--colors is for the colored families, which need it; --sizes is for vertex-colored.")
    if (m := round((density or 0) * pairs) if edges is None else edges) > 50_000_000:
        raise InputError(f"{m:,} edges are more than the 50,000,000 that can be generated. Ask for fewer.")
    from chromip.io.writing import GRAPH_SUFFIXES, atomically, check_destination, write_graph
    from chromip.tools import generate as families

    if output:
        check_destination(output, GRAPH_SUFFIXES)
    graph = {
        "gnp": lambda: families.gnp(vertices, m / max(pairs, 1) if density is None else density, seed),
        "sparse-connected": lambda: families.sparse_connected(vertices, m, seed),
        "edge-colored": lambda: families.edge_colored(vertices, m, colors or 0, seed),
        "vertex-colored": lambda: families.vertex_colored(vertices, m, colors or 0, seed, sizes),
    }[family]()
    with tempfile.TemporaryDirectory() as folder:
        with atomically(path := output or Path(folder, "graph" + FAMILIES[family])) as temporary:
            write_graph(graph, temporary)
        if not output:
            print(path.read_text(), end="")
