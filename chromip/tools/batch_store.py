"""The file in which a batch keeps its rows, and the keys by which it knows them again."""

from __future__ import annotations

import errno
import hashlib
import json
import os
import re
import sys
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from pathlib import Path
from typing import IO, Any, NamedTuple

import cloudpickle

from chromip.core.errors import InputError
from chromip.engine import Problem
from chromip.engine.task import Settings
from chromip.io import as_edge_list, read_all
from chromip.results.result import plain
from chromip.results.stored_tables import as_stored

Row = dict[str, Any]
OPENING = b'{"key": '
LOCKED_BYTE = 2**31 - 2  # on Windows a lock bars readers too, so it lies far past the rows


class Source(NamedTuple):
    name: str
    graph: Any  # a path, a graph, or the error that reading gave
    identity: str  # changes with the graph, but not with its folder
    path: Path | None = None
    contents: str | None = None  # the file's hash
    place: int | None = None  # in a file of several graphs


def _digest(*parts: Any) -> str:
    return hashlib.sha256(repr(parts).encode()).hexdigest()[:20]


def _files(root: Path) -> list[Path]:
    inside = (path for path in root.rglob("*") if not any(part[0] == "." for part in path.relative_to(root).parts))
    return sorted(filter(Path.is_file, inside)) if root.is_dir() else [root]


def _hash(path: str | os.PathLike[str]) -> str | None:
    with suppress(OSError), open(path, "rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()
    return None


def sources(inputs: Iterable[Any], reading: Mapping[str, Any], store: Path | None) -> Iterator[Source]:
    seen, twins = {store and store.resolve()}, Counter[Any]()
    for place, item in enumerate(inputs):
        if not isinstance(item, str | os.PathLike):
            graph = item if hasattr(item, "is_multigraph") else as_edge_list(item, **reading).networkx
            identity = _digest(place, list(graph.nodes(data=True)), list(graph.edges(data=True)))
            yield Source(f"graph {place}", graph, identity)
            continue
        for path in _files(Path(item)):
            if path.resolve() in seen:
                continue
            seen.add(path.resolve())
            twins[path.name, contents := _hash(path)] += 1
            whole = Source(str(path), path, _digest(path.name, contents, twins[path.name, contents]), path, contents)
            if not (re.search(r"\.[gs]6(\.\w+)?$", path.name) or reading.get("format") in ("graph6", "g6", "s6")):
                yield whole
                continue
            try:
                for i, graph in enumerate(read_all(path, **reading)):
                    yield Source(f"{path}#{i}", graph, _digest(whole.identity, i), path, contents, i)
            except InputError as error:
                yield whole._replace(graph=error)


def _text(values: Mapping[str, Any]) -> str:
    return json.dumps(plain(_with_contents(values)), sort_keys=True)


def _with_contents(value: Any) -> Any:
    """The text of an object may leave out what it holds, so a hash of that stands in for it."""
    if isinstance(value, Mapping):
        return {key: _with_contents(one) for key, one in value.items()}
    if isinstance(value, list | tuple):
        return [*map(_with_contents, value)]
    is_told_by_its_text = type(value).__module__.partition(".")[0] in (*sys.stdlib_module_names, "numpy")
    if is_told_by_its_text or as_stored(value) is not None:
        return value
    try:
        return hashlib.sha256(cloudpickle.dumps(value)).hexdigest()
    except Exception:  # whatever its own pickling raises
        return value


class Keys:
    """A run's key holds no folder and no default, so that it survives a move and an upgrade."""

    def __init__(
        self, problem: Problem, options: Mapping[str, Any], values: Mapping[str, Any], reading: Mapping[str, Any]
    ) -> None:
        defaults = vars(Settings()) | {"color": "color"} | {one.name: one.default for one in problem.parameters}
        chosen = {
            name: value
            for name, value in {**options, **values}.items()
            if name not in defaults or _text({name: value}) != _text({name: defaults[name]})
        }
        tables = {"nodes": _hash(nodes)} if isinstance(nodes := reading.get("nodes"), str | os.PathLike) else {}
        self.setup = problem.name, _text({**chosen, "reading": {**reading, **tables}})
        older = {one.name: values[one.name] for one in problem.parameters if not one.is_new or one.name in chosen}
        self.older_setup = problem.name, _text({**options, **older, "reading": reading})
        self._older_paths: dict[str, set[Path]] | None = None

    def of(self, source: Source, method: tuple[str, ...]) -> str:
        return _digest(source.identity, method, self.setup)

    def older_row(self, source: Source, method: tuple[str, ...], stored: Mapping[str, Row]) -> Row | None:
        """Version 0.1 keyed a file by its full path: where it is now, or where a row says that it was."""
        if source.path is None:
            return stored.get(_digest(source.identity, method, self.older_setup))
        if self._older_paths is None:
            self._older_paths = defaultdict(set)
            for row in stored.values():
                named = Path(re.sub(r"#\d+$", "", str(row.get("graph"))))
                self._older_paths[named.name].add(named)
        for path in (source.path, *self._older_paths[source.path.name]):
            identity = _digest(str(path.resolve()))
            for part in (source.contents, source.place):
                identity = identity if part is None else _digest(identity, part)
            if (key := _digest(identity, method, self.older_setup)) in stored:
                return stored[key]
        return None


def _lock(file: IO[bytes], path: Path) -> None:
    """Where the system or the file system has no locks, the batch goes on without."""
    try:
        if sys.platform == "win32":
            import msvcrt

            file.seek(LOCKED_BYTE)
            msvcrt.locking(file.fileno(), msvcrt.LK_NBLCK, 1)
        else:
            import fcntl

            fcntl.lockf(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except ImportError:
        pass
    except OSError as error:
        if error.errno in (errno.EACCES, errno.EAGAIN):
            raise InputError(f"Another batch is writing to {path}. Wait for it, or choose another file.") from None


def stored_rows(file: IO[bytes], path: Path) -> dict[str, Row]:
    """Lock the store and read it. A last line that a kill cut short is removed."""
    _lock(file, path)
    file.seek(0)
    *lines, torn = file.read().split(b"\n")
    try:
        rows = {(row := json.loads(line))["key"]: row for line in lines if line.strip()}
        if not OPENING.startswith(torn[: len(OPENING)]):
            raise ValueError
    except (ValueError, KeyError, TypeError):
        raise InputError(f"{path} holds something other than batch results. Choose another file.") from None
    file.truncate(file.tell() - len(torn))
    return rows


def append(file: IO[bytes], row: Row) -> None:
    file.write(json.dumps(row).encode() + b"\n")
    file.flush()
    os.fsync(file.fileno())
