"""Which two columns of a table are the ends of its edges. Each choice is judged by the graph that it gives."""

from __future__ import annotations

import itertools
from collections.abc import Sequence
from typing import NamedTuple

from chromip.core.errors import unknown
from chromip.io.builder import attribute_name
from chromip.io.evidence import MOST_COLUMNS, Evidence, Rows
from chromip.io.headers import SOURCES, TARGETS, end_columns, folded
from chromip.io.source import Source

ROW_NUMBERS = ("", "id", "link", "edge", "arc", "row", "index", "no", "nr", "number")


class Ends(NamedTuple):
    """`twins` are the columns that only name an end in another way, as a name beside a code does."""

    tail: int
    head: int
    twins: tuple[int, ...] = ()


def ends_of(source: Source, header: Sequence[str] | None, rows: Rows, width: int) -> Ends:
    """The rows must all be so wide."""
    if source.options.ends is not None:
        return _asked(source, header, width)
    usual = _by_header(source, header) if header else Ends(0, 1)
    if width < 3 or max(usual.tail, usual.head) >= MOST_COLUMNS or not rows or source.options.format:
        return usual
    evidence = Evidence(rows, width)
    named = end_columns(list(header)) if header else None
    if header and named:
        return _among_the_named(evidence, header, usual)
    if _counts_rows(evidence, header, usual):
        return Ends(1, 2)
    if width > 3 and (evidence.are_twins(usual.tail, usual.head) or _both_recur(evidence, usual)):
        return _beside_twins(source, evidence, header, usual)
    if header and evidence.are_apart(usual.tail, usual.head):
        _warn_of_rivals(source, evidence, header)
    return usual


def _both_recur(evidence: Evidence, usual: Ends) -> bool:
    """Whether one of the two follows from the other, as a name from a code, and each has its like in a later column."""
    later = [j for j in range(evidence.width) if j not in usual[:2]]
    have_likes = all(any(evidence.draw_on_the_same_names(i, j) for j in later) for i in usual[:2])
    return have_likes and evidence.give_mere_stars(usual.tail, usual.head)


def _warn_of_rivals(source: Source, evidence: Evidence, header: Sequence[str]) -> None:
    plain = [i for i in range(evidence.width) if attribute_name(header[i]) not in ("color", "weight", "label")]
    for i, j in itertools.combinations(plain, 2):
        if evidence.draw_on_the_same_names(i, j):
            flag = f"--ends {header[i] + ',' + header[j]!r}"
            source.warn(f"the columns that were taken for the ends share no name, but two others do; see {flag}")
            return


def _asked(source: Source, header: Sequence[str] | None, width: int) -> Ends:
    given = source.options.ends
    names = [str(one).strip() for one in (given.split(",") if isinstance(given, str) else given or ())]
    if len(names) != 2 or names[0] == names[1]:
        raise source.error("--ends takes two columns, by their names or by their numbers from 1, as in --ends 2,4")
    place = {str(i + 1): i for i in range(width)} | {name.lower(): i for i, name in enumerate(header or ())}
    for name in names:
        if name.lower() not in place:
            raise unknown(f"column of {source.name}", name, header or place)
    return Ends(place[names[0].lower()], place[names[1].lower()])


def _by_header(source: Source, header: Sequence[str]) -> Ends:
    has_row_numbers = len(header) > 2 and header[0].lower() in ("", "id")  # as pandas and R write
    tail, head = end_columns(list(header)) or ((1, 2) if has_row_numbers else (0, 1))
    if len(header) < 2 or attribute_name(header[head]) in ("color", "weight"):
        raise source.error("the header names no two columns of ends. Call them `source` and `target`, or pass --ends")
    return Ends(tail, head)


def _among_the_named(evidence: Evidence, header: Sequence[str], usual: Ends) -> Ends:
    """Of several columns for each end, such as `source_id` and `source_name`, two that suit each other."""
    tails, heads = ([i for i in range(evidence.width) if folded(header[i]) in known] for known in (SOURCES, TARGETS))
    suiting = [Ends(i, j) for i in tails for j in heads if not evidence.are_apart(i, j)]
    return usual if usual in suiting or not suiting else _with_twins(evidence, suiting[0])


def _counts_rows(evidence: Evidence, header: Sequence[str] | None, usual: Ends) -> bool:
    """Whether the first column numbers the rows, and the next two are the ends."""
    if not header or usual.tail or attribute_name(header[2]) in ("color", "weight", "label"):
        return False
    if not evidence.draw_on_the_same_names(1, 2):
        return False
    is_so_named, is_apart = folded(header[0]) in ROW_NUMBERS, evidence.are_apart(0, 1)
    if evidence.counts_rows(0):
        return is_so_named or is_apart
    return is_so_named and is_apart and len(evidence.names[0]) == len(evidence.rows)


def _beside_twins(source: Source, evidence: Evidence, header: Sequence[str] | None, usual: Ends) -> Ends:
    """The usual columns name one end in two ways, if a later column has the same names as one of them."""
    later = [j for j in range(evidence.width) if j not in usual[:2]]
    found = [Ends(i, j) for i in usual[:2] for j in later if evidence.draw_on_the_same_names(i, j)]
    if not found:
        return usual
    best = _with_twins(evidence, max(found, key=lambda one: len(evidence.names[one.tail] | evidence.names[one.head])))
    if any(one.head not in (best.head, *best.twins) for one in found):
        names = header or [str(i + 1) for i in range(evidence.width)]
        flags = " or ".join(f"--ends {names[one.tail] + ',' + names[one.head]!r}" for one in found)
        raise source.error(f"more than one pair of columns could be the ends. Say which: {flags}")
    return best


def _with_twins(evidence: Evidence, ends: Ends) -> Ends:
    """A twin of the one end has the same names as a twin of the other. Other columns are data."""
    others = [i for i in range(evidence.width) if i not in ends[:2]]
    of_tail, of_head = ([i for i in others if evidence.are_twins(i, end)] for end in ends[:2])
    pairs = [(i, j) for i in of_tail for j in of_head if i != j and evidence.draw_on_the_same_names(i, j)]
    return ends._replace(twins=tuple(dict.fromkeys(itertools.chain(*pairs))))
