"""MkDocs hook: replaces `<!-- formulations PROBLEM [NAME...] -->` with the formulations, printed from the code."""

import re

import chromip
from chromip.study import sample_model


def printed(match: re.Match) -> str:
    name, *wanted = match[1].split()
    problem = chromip.problem(name)
    models = {one: sample_model(problem, one) for one in wanted or problem.formulations}
    blocks = [f"`{name}`, `{one}`:\n\n```text\n{model.to_text()}\n```" for one, model in models.items()]
    return "\n\n".join([*blocks, "Numbers that depend on the graph are those of a sample with 9 vertices."])


def on_page_markdown(markdown: str, **_: object) -> str:
    return re.sub(r"<!-- formulations (.*?) -->", printed, markdown)
