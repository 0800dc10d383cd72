"""Splitting a text table or a workbook into rows of cells."""

from __future__ import annotations

import csv
import re
from collections import Counter
from dataclasses import dataclass

from chromip.io.builder import PLAIN_INTEGER
from chromip.io.numbers import NUMBER
from chromip.io.source import Source

DELIMITERS = "\t;,|"
COMMENTS = ("#", "%", "//")
SAMPLE = 200
NAMED_DELIMITERS = {"tab": "\t", "\\t": "\t", "space": " ", "comma": ",", "semicolon": ";"}
WORD = re.compile(r"""\{.*\}$|"(?:[^"]|"")*"(?=\s|$)|'[^']*'(?=\s|$)|\S+""")


@dataclass
class Cells:
    """The rows that hold something, without empty cells at their ends."""

    rows: list[list[str]]
    lines: list[int]
    delimiter: str
    comment: list[str]  # the last comment above the rows, which may name the columns

    def append(self, row: list[str], line: int) -> None:
        while row and not row[-1]:
            row.pop()
        is_rule = self.delimiter == "|" and all(re.fullmatch(r"(:?-{2,}:?)?", cell) for cell in row)  # of Markdown
        if row and not is_rule:
            self.rows.append(row)
            self.lines.append(line)

    def drop(self, count: int) -> None:
        del self.rows[:count], self.lines[:count]


def words(line: str) -> list[str]:
    """Fields between spaces; quotes or braces keep one together."""
    if '"' not in line and "'" not in line and "{" not in line:
        return line.split()
    found = WORD.findall(line)
    return [w[1:-1].replace('""', '"') if len(w) > 1 and w[0] == w[-1] and w[0] in "\"'" else w for w in found]


def _split(line: str, delimiter: str) -> list[str]:
    if delimiter == " ":
        return words(line)
    try:
        return next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])
    except csv.Error:
        return [line]


def _delimiter(sample: list[str]) -> str:
    """The first delimiter that gives most lines the same number of fields, two or more."""
    numeric = [line for line in sample if all(map(NUMBER.fullmatch, line.split())) and len(line.split()) > 1]
    spaced = len(numeric) > len(sample) / 2 and not any(re.search(r"\t\t|^\t", line) for line in numeric)
    if (
        not sample
        or (spaced and not any(re.search(r",(\s|$)", line) for line in numeric))
        or any(line.endswith("}") for line in sample)
    ):
        tabbed = any("\t" in line and " " in line.strip() and line not in numeric for line in sample)
        return "\t" if tabbed and all("\t" in line for line in numeric) else " "
    regular = [one for one in DELIMITERS if len({len(_split(line, one)) for line in sample} - {1}) == 1]
    regular = [one for one in regular if all(one in line for line in sample)]
    for delimiter in [*regular, *DELIMITERS]:  # first those that split all lines alike
        widths = Counter(len(_split(line, delimiter)) for line in sample)
        if sum(count for width, count in widths.items() if width > 1) >= len(sample) / 2:
            ragged = delimiter == "\t" and any("\t" not in line and len(line.split()) == 2 for line in sample[1:])
            return " " if ragged else delimiter
    return " "


def text_cells(source: Source) -> Cells:
    lines = source.text.split("\n")
    delimiter = source.options.delimiter
    if hint := re.fullmatch(r'"?sep=(.)"?[\s;,]*', lines[0]):
        delimiter, lines[0] = delimiter or hint[1], ""
    sample = [
        line.rstrip()
        for line in lines[: 50 * SAMPLE]
        if line.strip(' \t,;"') and not line.lstrip().startswith(COMMENTS)
    ]
    delimiter = NAMED_DELIMITERS.get(delimiter or "", delimiter) or _delimiter(sample[:SAMPLE])
    if len(delimiter) != 1 or delimiter in '"\n\r':
        raise source.error(f"the delimiter must be one character, `tab` or `space`, not {delimiter!r}")
    comment = _blank_comments(source, lines, delimiter, [_split(line, delimiter) for line in sample[:SAMPLE]])
    cells = Cells([], [], delimiter, comment)
    if delimiter == " ":
        cells.rows = [words(line) for line in lines]
        cells.lines = [number for number, row in enumerate(cells.rows, 1) if row]
        cells.rows = [row for row in cells.rows if row]
        return cells
    if _needs_no_trimming(source.text, delimiter):
        cells.lines = [number for number, line in enumerate(lines, 1) if line]
        cells.rows = [line.split(delimiter) for line in lines if line]
        return _without_margin(cells)
    reader = csv.reader((line.strip(" ") + "\n" for line in lines), delimiter=delimiter, skipinitialspace=True)
    try:
        for row in reader:
            if row and "\n" in row[-1] and reader.line_num == len(lines):
                raise source.error("a quote is opened and never closed", reader.line_num - row[-1].count("\n") + 1)
            cells.append([cell.strip() for cell in row], reader.line_num)
    except csv.Error as error:
        raise source.error(f"{error}. Look for a quote that is never closed", reader.line_num) from None
    return _without_margin(cells)


def _needs_no_trimming(text: str, delimiter: str) -> bool:
    """Whether a table is without quotes, spaces and empty last cells, so that plain splitting reads it."""
    if '"' in text or f"{delimiter}\n" in text or text.endswith(delimiter):
        return False
    return not re.search(rf"[^\S\n{re.escape(delimiter)}]", text)


def _blank_comments(source: Source, lines: list[str], delimiter: str, sample: list[list[str]]) -> list[str]:
    """Empty the comment lines, and return the last one above the data. A name such as #tag makes no comment."""
    marked = (
        [i for i, line in enumerate(lines) if line.lstrip().startswith(COMMENTS)]
        if any(mark in source.text for mark in COMMENTS)
        else []
    )
    named = sum(not all(map(PLAIN_INTEGER.fullmatch, row[:2])) for row in sample) > len(sample) / 2
    widths = {len(row) for row in sample}
    first = next((i for i, line in enumerate(lines) if line.strip() and not line.lstrip().startswith(COMMENTS)), 0)
    comment, kept = [], []
    for i in marked:
        line = lines[i].strip()
        if named and i > first and re.match(r"[#%]\w", line) and len(_split(line, delimiter)) in widths:
            kept.append(i + 1)
            continue
        lines[i] = ""
        if i < first:
            comment = [cell.strip() for cell in _split(line.lstrip("#%/ "), delimiter)]
            if named and re.match(r"[#%]\w", line) and len(comment) in widths and i == first - 1:
                source.warn(f"line {i + 1} was taken for a comment; if it is an edge, put its first name in quotes")
    if kept:
        source.warn(
            f"line {kept[0]} starts like a comment but fits the table, so it was read as data; `# ` makes a comment"
        )
    if delimiter == " " and " #" in source.text:
        lines[:] = [line if '"' in line else re.split(r"\s#(?:\s|$)", line)[0] for line in lines]
    return comment


def _without_margin(cells: Cells) -> Cells:
    """Without the empty columns among the first two, where the ends of edges are looked for."""
    for i in (0, 1):
        while any(len(row) > i for row in cells.rows) and not any(row[i] for row in cells.rows if len(row) > i):
            cells.rows = [row[:i] + row[i + 1 :] for row in cells.rows]
    return cells


def workbook_cells(source: Source) -> dict[str, Cells]:
    """The sheets that hold something, by name."""
    sheets = {}
    for name, rows in source.sheets.items():
        cells = Cells([], [], "", [])
        for line, row in enumerate(rows, 1):
            cells.append(list(row), line)
        if cells.rows:
            sheets[name] = _without_margin(cells)
    return sheets
