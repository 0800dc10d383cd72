"""The commands that describe: a file, a formulation, the problems, the solvers."""

import json
from typing import Annotated, Any

import typer
from typer import Option

from chromip.cli import arguments, display
from chromip.cli.arguments import AsJson, ColorName, Help, OneFormulation, reading, with_options, words


@with_options(read=reading)
def info(read: dict[str, Any], file: Annotated[str, typer.Argument(metavar="FILE")], as_json: AsJson = False) -> None:
    """Show what was understood of a graph file."""
    import networkx as nx

    from chromip import io

    graphs = [io.read_one(file, **read)] if "index" in read else io.read_all(file, **read)
    graph = graphs[0].networkx
    plain = nx.Graph(graph.edges()) if graph.is_directed() or graph.is_multigraph() else graph
    facts = {"format": graph.graph["format"], "vertices": len(graph), "edges": plain.number_of_edges()}
    facts |= {"directed": graph.is_directed(), "loops": graph.graph["loops"], "graphs": len(graphs)}
    facts["isolated"] = nx.number_of_isolates(graph)
    facts["components"] = nx.number_connected_components(plain) + (len(graph) - len(plain))
    facts["max_degree"] = max((degree for _, degree in plain.degree), default=0)
    for place, records in (
        ("vertex", [d for _, d in graph.nodes(data=True)]),
        ("edge", [d for *_, d in graph.edges(data=True)]),
    ):
        facts[f"{place}_attributes"] = sorted({str(name) for record in records for name in record})
        facts[f"{place}_colors"] = len({str(record["color"]) for record in records if "color" in record})
    facts["first_vertices"] = [str(v) for v, _ in zip(graph, range(5))]
    facts["understood"] = graph.graph["understood"] if len(graphs) == 1 else "these figures are of the first graph"
    if as_json:
        print(json.dumps(facts))
        return
    for name, value in facts.items():
        if (value and (name, value) != ("graphs", 1)) or name in ("vertices", "edges"):
            text = "; ".join(value) if isinstance(value, list) else value
            print(f"{name.replace('_', ' '):<18} {display.harmless(text)}")


@with_options(read=reading)
def show(
    context: typer.Context,
    read: dict[str, Any],
    given: Annotated[list[str] | None, words("PROBLEM [FILE]")] = None,
    formulation: OneFormulation = "auto",
    latex: Annotated[bool, Option("--latex", help="Print LaTeX.")] = False,
    color: ColorName = "color",
    wants_help: Help = False,
) -> None:
    """Print a formulation as mathematics; with a file, also each family's size and the plan for solving it."""
    request = arguments.parse(context, given, wants_help, range(2))
    from chromip.core.errors import TooLargeError
    from chromip.tools import study

    if not request.files:
        print(display.harmless(study.in_symbols(request.problem, formulation, latex, **request.parameters)))
        return
    options = {"color": color, **request.parameters}
    model, plan = study.planned(request.problem, request.graph(read), formulation, **options)
    print(display.harmless(model.to_latex() if latex else model.to_text()))
    if not latex:
        print()
        try:
            sizes = [(one.name, one.size, one.columns, one.nonzeros) for one in model.families.values()]
            total = "all", sum(size[1] for size in sizes), model.width - 1, sum(size[3] for size in sizes)
            display.print_table(["family", "rows", "columns", "nonzeros"], [*sizes, total])
        except TooLargeError:
            if not plan:
                raise
            print(f"As written, the model has over {model.target.max_nonzeros:,} nonzeros.")
        if plan:
            print("", *map(display.harmless, plan), sep="\n")
    for note in model.statement.notes:
        display.say(f"note: {note}")


def problems(
    name: Annotated[str | None, typer.Argument(metavar="[NAME]", help="Describe this one.")] = None,
    as_json: AsJson = False,
) -> None:
    """List the built-in problems, or give one's formulations and parameters."""
    from chromip import api
    from chromip import problems as built_in
    from chromip.core.calling import name_of

    chosen, aliases = [*map(api.problem, [name] if name else built_in.MODULES)], built_in.ALIASES
    listed: list[dict[str, Any]] = [
        {
            "name": one.name,
            "alias": next((short for short, full in aliases.items() if full == one.name), None),
            "summary": one.summary,
            "searches": [name_of(search) for search in (*one.solved_as.searches, *one.solved_as.other_searches)],
            "formulations": list(one.solved_as.formulations),
            "parameters": [parameter.name for parameter in one.shown_parameters],
        }
        for one in chosen
    ]
    if as_json:
        print(json.dumps(listed))
    elif name:
        about = listed[0]
        title = f"{about['name']} ({about['alias']})" if about["alias"] else about["name"]
        print(f"{title}: {about['summary']}", *display.parameter_lines(chosen[0]), sep="\n")
        print(f"  searches: {', '.join(about['searches']) or 'those that follow from its declaration'}")
    else:
        display.print_table(["problem", "finds"], ((about["name"], about["summary"]) for about in listed))
        display.say("`chromip problems NAME` gives a problem's formulations and parameters.")


def solvers(as_json: AsJson = False) -> None:
    """List the solvers, and which are installed."""
    from chromip.backends import registry

    found = registry.solvers()
    if as_json:
        print(
            json.dumps([{"name": name, "installed": there, "takes": takes} for name, (there, takes) in found.items()])
        )
    else:
        rows = [(name, "yes" if there else "no", takes) for name, (there, takes) in found.items()]
        display.print_table(["solver", "installed", "takes"], rows)
