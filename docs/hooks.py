"""MkDocs hook: replaces `<!-- formulations PROBLEM [NAME...] -->` with the formulations, printed from the code."""

import re

import chromip
from chromip.tools.study import in_symbols


def printed(match: re.Match) -> str:
    name, *wanted = match[1].split()
    problem = chromip.problem(name)
    texts = {one: in_symbols(problem, one) for one in wanted or problem.formulations}
    blocks = [f"`{name}`, `{one}`:\n\n```text\n{text}\n```" for one, text in texts.items()]
    return "\n\n".join(blocks)


def on_page_markdown(markdown: str, **_: object) -> str:
    return re.sub(r"<!-- formulations (.*?) -->", printed, markdown)
