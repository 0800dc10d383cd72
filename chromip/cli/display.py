"""Text for people. Results go to stdout; progress, notes and errors to stderr. Labels are never read as markup."""

from __future__ import annotations

import sys
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from chromip.core.edge_list import EdgeList
    from chromip.engine import Problem
    from chromip.results.result import Progress, Result

MOST_LINES, LINE_WIDTH = 12, 100
PLACEHOLDERS: dict[type, str] = {bool: "true|false", object: "VALUE"}
NAMED_BY = {"classes": "colors", "edge_classes": "edge_colors"}
GROUPS = {
    "classes": "class",
    "edge_classes": "edge class",
    "components": "component",
    "cycles": "cycle",
    "trees": "tree",
}


def harmless(text: object) -> str:
    """Text without the control characters that would steer a terminal."""
    return "".join(letter if letter.isprintable() or letter == "\n" else repr(letter)[1:-1] for letter in str(text))


def say(message: str, style: str = "") -> None:
    if sys.stderr.isatty():
        from rich.console import Console
        from rich.text import Text

        Console(stderr=True).print(Text(harmless(message), style=style), soft_wrap=True)
    else:
        with suppress(OSError):  # no message is worth the answer; on Windows a closed pipe is no BrokenPipeError
            print(harmless(message), file=sys.stderr, flush=True)


def say_how_it_was_read(graph: EdgeList) -> None:
    sizes = f"{len(graph.labels):,} vertices, {len(graph.ends):,} {'arcs' if graph.directed else 'edges'}"
    understood = graph.facts.get("understood")
    say(f"read {graph.facts['format']}: {sizes}" + (f" ({understood})" if understood else ""))


def number(value: Any) -> str:
    if value is None:
        return "-"
    return f"{value:.12g}" if isinstance(value, float) else harmless(value)


def rounded(value: Any) -> Any:
    return round(value, 3) if isinstance(value, float) and abs(value) >= 0.1 else value


def print_table(header: Sequence[str], rows: Iterable[Sequence[Any]]) -> None:
    cells = [list(header), *([number(cell).replace("\n", " ") for cell in row] for row in rows)]
    widths = [max(map(len, column)) for column in zip(*cells)]
    for row in cells:
        print("  ".join(cell.ljust(width) for cell, width in zip(row, widths)).rstrip())


@contextmanager
def status_line() -> Iterator[Callable[[Any], None] | None]:
    """A function that replaces one line on the terminal; None if stderr is no terminal."""
    if not sys.stderr.isatty():
        yield None
        return
    from rich.console import Console
    from rich.live import Live
    from rich.text import Text

    # No refresh thread: beside one, the engine could not fork.
    options = {"auto_refresh": False, "transient": True, "redirect_stdout": False, "redirect_stderr": False}
    with Live(console=Console(stderr=True), **options) as live:  # type: ignore[arg-type]
        yield lambda shown: live.update(
            Text(harmless(shown), no_wrap=True) if isinstance(shown, str) else shown, refresh=True
        )


@contextmanager
def live_progress() -> Iterator[Callable[[Progress], None]]:
    announced = set()

    with status_line() as show:

        def update(progress: Progress) -> None:
            if show:
                state = f"answer {number(progress.objective)}   bound {number(progress.bound)}"
                show(f"{progress.seconds:6.1f} s   {state}   {progress.activity}")
            elif progress.activity.startswith("compiling") and progress.activity not in announced:
                announced.add(progress.activity)
                say(progress.activity)

        yield update


@contextmanager
def progress_bar() -> Iterator[Callable[[int, int], None]]:
    from rich.progress import BarColumn, MofNCompleteColumn, Progress, TimeElapsedColumn

    bar = Progress(BarColumn(), MofNCompleteColumn(), TimeElapsedColumn())
    task = bar.add_task("")
    with status_line() as show:

        def update(done: int, total: int) -> None:
            bar.update(task, completed=done, total=total)
            if show:
                show(bar.get_renderable())

        yield update


def listing(items: Iterable[Any]) -> str:
    shown, length = [], 0
    for item in items:
        shown.append(" - ".join(map(str, item)) if isinstance(item, list | tuple) else str(item))
        if (length := length + len(shown[-1]) + 2) > LINE_WIDTH:
            shown[-1] = "..."
            break
    return harmless(", ".join(shown)).replace("\n", r"\n")


def solution_lines(solution: dict[str, Any]) -> Iterator[str]:
    names = {
        name: solution[key]
        for name, key in NAMED_BY.items()
        if name in solution and isinstance(solution.get(key), list)
    }
    in_classes = [value for value in solution.values() if hasattr(value, "chosen") and value.on][:1] if names else []
    for name, value in solution.items():
        if any(value is shown for shown in (*names.values(), *in_classes)):
            continue
        if name in GROUPS and isinstance(value, list):
            for title, group in zip(names.get(name, range(1, MOST_LINES + 1)), value[:MOST_LINES]):
                yield f"{GROUPS[name]} {harmless(title)} ({len(group)}): {listing(group)}".rstrip()
            if len(value) > MOST_LINES:
                yield f"... and {len(value) - MOST_LINES:,} more; -o FILE or --json gives all"
        elif hasattr(value, "nonzero") and not value.axes:
            yield f"{name}: {number(value[()])}"
        elif hasattr(value, "nonzero"):
            entries = value.nonzero()
            entries = value if len(value.axes) == 1 and set(entries.values()) - {1} else entries
            yield f"{name}: {listing(f'{key} = {number(one)}' for key, one in entries.items())}"
        elif not (name == "colors" and "cycles" in solution):
            yield f"{name.replace('_', ' ')}" + (
                f" ({len(value)}): {listing(value)}" if isinstance(value, list) else f": {value}"
            )


def _as_it_reads(result: Result) -> dict[str, Any]:
    """A forest is stored as its edges, and reads as its trees."""
    solution = result.solution or {}
    if result.problem != "rainbow-forest" or "edges" not in solution or result.graph is None:
        return solution
    import networkx as nx

    forest = nx.empty_graph(result.graph)
    forest.add_edges_from(edge[:2] for edge in solution["edges"])
    trees = sorted(nx.connected_components(forest), key=len, reverse=True)
    place = {v: i for i, v in enumerate(forest)}
    return {"trees": [sorted(tree, key=place.__getitem__) for tree in trees], **solution}


def print_result(result: Result) -> None:
    from chromip.results.result import later_goals

    if result.stop == "relaxation solved" and result.status != "infeasible":
        print(f"{harmless(result.problem)}: the {result.stats['bound_by']} is {number(result.bound)}")
        return
    why = "" if result.stop == "proved" else f" ({result.stop})"
    print(f"{harmless(result.problem)}: {result.status}{why}")
    for name, value, source in (("objective", result.objective, "answer_by"), ("bound", result.bound, "bound_by")):
        if value is not None:
            print(f"  {name:<10} {number(value):<8} from {harmless(result.stats[source] or 'the answer')}")
    if proof := result.stats.get("certificate"):
        print(f"  {'certified':<10} {proof['bound']:<8} by {proof['kind']}")
    for ties in later_goals(result):
        print(f"  {'then':<10} {number(ties['objective']):<8} {ties['status']}")
    print(f"  {'time':<10} {result.seconds:.2f} s")
    for name, removed in result.stats["reductions"].items():
        print(
            f"  {'reduced':<10} {name}: " + ", ".join(f"{count:,} {what}" for what, count in removed.items() if count)
        )
    print_costs(result.costs)
    for line in solution_lines(_as_it_reads(result)):
        print(line)
    for name, own in (result.changes or {}).items():
        moves = (f"{item}: {old} -> {new}" for item, (old, new) in own.items())
        print(f"changes of {harmless(name)} ({len(own)}): {listing(moves)}".rstrip(": "))
    if witness := result.witness:
        print(witness["reason"], f"  {listing(witness['vertices'])}", sep="\n")
    if result.conflict:
        print(f"These {len(result.conflict)} rows cannot all hold:")
        print(*(f"  {harmless(row)}" for row in result.conflict), sep="\n")


def print_costs(costs: dict[str, float]) -> None:
    if costs:
        print_table(["cost", "value"], costs.items())


def draw(result: Result, path: Any) -> None:
    """An answer with two choices for each item is a grid."""
    from chromip.results.grid import two_choices

    (result.draw_grid if two_choices(result.solution or {}) else result.draw)(path)


def print_methods(methods: dict[str, dict[str, float]]) -> None:
    print()
    rows = ([name, f"{own['seconds']:.2f}", own["answers"], own["bounds"]] for name, own in methods.items())
    print_table(["method", "seconds", "answers", "bounds"], rows)


def parameter_lines(problem: Problem) -> list[str]:
    from chromip.engine.parameters import REQUIRED

    lines = [f"  formulations: {', '.join(problem.solved_as.formulations)}"]
    for one in problem.shown_parameters:
        value = "|".join(one.choices) or PLACEHOLDERS.get(one.kind, one.kind.__name__.upper())
        default = "required" if one.default is REQUIRED else "" if one.default is None else f"default: {one.default}"
        lines.append(f"  {one.flag} {value}  {one.help} {f'[{default}]' * bool(default)}".rstrip())
    return lines
