"""Which columns of a table of memberships hold the members."""

from __future__ import annotations

import re
from collections.abc import Iterator
from typing import NamedTuple

from chromip.core.errors import unknown
from chromip.io.source import Source

ORDINALS = ("first", "second", "third", "fourth", "fifth")
NEARLY_ALL = 0.9  # of the rows


class Columns(NamedTuple):
    """A table with a name for each column. A group is a list of columns that hold one kind of thing."""

    names: list[str]
    rows: list[list[str]]

    def values(self, group: list[int]) -> Iterator[list[str]]:
        """For each row, its filled cells in a group."""
        return ([row[i] for i in group if i < len(row) and row[i]] for row in self.rows)

    def memberships(self, members: list[int], things: list[int]) -> set[tuple[str, str]]:
        rows = zip(self.values(members), self.values(things))
        return {(member, thing) for own, theirs in rows for member in own for thing in theirs}

    def called(self, group: list[int]) -> str:
        return ",".join(self.names[i] for i in group)

    def named(self, name: str) -> list[int]:
        """The column of this name; or those that add a number to it, as `exam 1` and `exam 2` do."""
        name = name.strip().lower()
        exact = [i for i, own in enumerate(self.names) if own.lower() == name]
        return exact or [i for i, own in enumerate(self.names) if name and stem(own) == name]


def stem(name: str) -> str:
    return re.sub(r"[\s_.#-]*[0-9]+$", "", name.lower())


def member_columns(source: Source, table: Columns, things: list[int]) -> list[int]:
    if source.options.members:
        return _asked(source, table, things)
    groups = _groups(table, things)
    if not groups:
        raise source.error("a table of memberships needs a column of members beside the one to color")
    for says_nothing in (_counts_rows, _is_constant, _only_renames):
        groups = [group for group in groups if not says_nothing(table, group, things)] or groups
    telling = [group for group in groups if _tells_rows_apart(table, group, things)] or groups
    if any(_held(table, group, things) != _held(table, telling[0], things) for group in telling[1:]):
        flags = " or ".join(f"--members {table.called(group)!r}" for group in telling)
        raise source.error(f"more than one column could hold the members. Say which: {flags}")
    if len(telling) < len(groups):
        source.warn(f"the members are the column {table.called(telling[0])!r}; --members names another")
    return telling[0]


def _asked(source: Source, table: Columns, things: list[int]) -> list[int]:
    asked, found = source.options.members or (), []
    names = ([asked] if table.named(asked) else asked.split(",")) if isinstance(asked, str) else map(str, asked)
    for name in names:
        own = [i for i in table.named(name) if i not in things]
        if not own:
            others = (one for i, one in enumerate(table.names) if i not in things)
            raise unknown(f"column of members in {source.name}", name.strip(), others)
        found += own
    return found


def _groups(table: Columns, things: list[int]) -> list[list[int]]:
    """Columns that are numbered alike, or have no names, belong together if they share values."""
    alike: dict[str, list[int]] = {}
    for i, name in enumerate(table.names):
        if i not in things and any(table.values([i])):
            is_unnamed = name in ORDINALS or name.isdigit()
            alike.setdefault("" if is_unnamed else stem(name), []).append(i)
    groups = []
    for name, group in alike.items():
        counts = [len({cell for row in table.values(own) for cell in row}) for own in (group, *([i] for i in group))]
        groups += [group] if name or counts[0] < sum(counts[1:]) else [[i] for i in group]
    return groups


def _counts_rows(table: Columns, group: list[int], things: list[int]) -> bool:
    cells = [cell for row in table.values(group) for cell in row]
    is_called_so = re.fullmatch(
        r"|#|id|no\.?|nr\.?|index|line|(row|record|enrol+ment)\W?_?(id|no)?", table.called(group).lower()
    )
    are_numbers = cells in ([str(first + i) for i in range(len(cells))] for first in (0, 1))
    return len(set(cells)) == len(cells) == len(table.rows) and bool(is_called_so or are_numbers)


def _is_constant(table: Columns, group: list[int], things: list[int]) -> bool:
    return len({cell for row in table.values(group) for cell in row}) == 1


def _only_renames(table: Columns, group: list[int], things: list[int]) -> bool:
    """Whether the column has one value for each thing, and none for two; as a course's title does."""
    pairs = table.memberships(group, things)
    return len(pairs) == len({member for member, _ in pairs}) == len({thing for _, thing in pairs})


def _tells_rows_apart(table: Columns, group: list[int], things: list[int]) -> bool:
    """A member is in a thing once. A grade, a term or a teacher comes with the same thing again and again."""
    filled = sum(len(own) * len(theirs) for own, theirs in zip(table.values(group), table.values(things)))
    return len(table.memberships(group, things)) >= NEARLY_ALL * filled


def _held(table: Columns, group: list[int], things: list[int]) -> list[list[str]]:
    """What the members hold, whatever they are called."""
    held: dict[str, list[str]] = {}
    for member, thing in sorted(table.memberships(group, things)):
        held.setdefault(member, []).append(thing)
    return sorted(held.values())
