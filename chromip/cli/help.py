"""Help with a command's options in groups."""

from __future__ import annotations

from typing import Any

from typer.core import TyperCommand

from chromip.cli.arguments import reading

GROUPS = {
    "How to solve": (
        "time_limit", "solver", "solvers", "formulation", "formulations", "threads", "seed", "reduce", "heuristics",
        "searches", "solver_options", "start", "max_nonzeros", "jobs", "scheduler",
    ),
    "What to find": ("every", "first", "relax", "explain", "certificate"),
    "Where the answer goes": ("as_json", "output", "plot", "plot_progress"),
    "How to read the file": ("color", *(name for name in reading.__annotations__ if name != "return")),
}  # fmt: skip
FEW = 12  # options need no groups


class GroupedCommand(TyperCommand):
    def format_options(self, ctx: Any, formatter: Any) -> None:
        records = {one.name: record for one in self.get_params(ctx) if (record := one.get_help_record(ctx))}
        if len(records) <= FEW:
            super().format_options(ctx, formatter)
            return
        sections = {title: [records.pop(name) for name in names if name in records] for title, names in GROUPS.items()}
        others = [record for record in records.values() if record[0].startswith("-")]
        for title, own in {**sections, "Other options": others}.items():
            if own:
                with formatter.section(title):
                    formatter.write_dl(own)
