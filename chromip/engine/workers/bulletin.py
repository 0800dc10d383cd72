"""How the board in a worker keeps up with the caller's."""

from __future__ import annotations

import mmap
import os
import pickle
import struct
from collections.abc import Callable
from contextlib import suppress
from typing import Any

from chromip.engine.board import Board, Link
from chromip.engine.workers import Unsendable, forks
from chromip.engine.workers.base import pickled
from chromip.engine.workers.folders import FOLDERS

HEADER, FIELD = struct.Struct("QQ"), struct.Struct("Q")
LARGEST_FILE = 2**26


def _mapped_file(path: str, size: int) -> mmap.mmap:
    """All its bytes are written first: on a full disk, touching a mapped byte that never was kills the process."""
    with open(path, "w+b") as file:
        file.write(bytes(size))
        file.flush()
        return mmap.mmap(file.fileno(), 0)


class Bulletin:
    """Memory on which the caller posts a board for its workers. An odd version means a post in progress."""

    def __init__(self, board: Board) -> None:
        size, self.version = 2**22 + 128 * (board.graph.n + board.graph.m), 0
        self.folder: str | None = None
        self.memory = mmap.mmap(-1, size)  # forks share this
        with suppress(OSError, Unsendable):  # without room, fresh Pythons race without hearing of each other
            if not forks():
                self.folder = FOLDERS.make()
                self.memory = _mapped_file(os.path.join(self.folder, "board"), min(size, LARGEST_FILE))

    def __getstate__(self) -> str:
        return self.folder or os.devnull

    def __setstate__(self, folder: str) -> None:
        self.folder, self.version, self.memory = folder, 0, mmap.mmap(-1, HEADER.size)
        with suppress(OSError, ValueError), open(os.path.join(folder, "board"), "rb") as file:  # the race may be over
            self.memory = mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ)

    def close(self) -> None:
        self.memory.close()
        if self.folder:
            FOLDERS.clear(self.folder)

    def post(self, board: Board, patient: bool) -> None:
        for best, cost in ((board.best, board.cost), (None, None)):  # an answer too large to post is left out
            state = pickled((best, cost, board.lower_bound, board.sign, patient))
            if HEADER.size + len(state) <= len(self.memory):
                break
        HEADER.pack_into(self.memory, 0, self.version + 1, 0)
        self.memory[HEADER.size : HEADER.size + len(state)] = state
        FIELD.pack_into(self.memory, FIELD.size, len(state))
        self.version += 2
        FIELD.pack_into(self.memory, 0, self.version)

    def read_into(self, board: Board) -> None:
        version, length = HEADER.unpack_from(self.memory)
        if version == self.version or version % 2 or not length:
            return
        state = self.memory[HEADER.size : HEADER.size + length]
        if HEADER.unpack_from(self.memory) == (version, length):
            self.version = version
            best, cost, lower_bound, sign, board.patient = pickle.loads(state)
            if best is not None:
                board.take_answer(best, cost, sign, "another method")
            board.take_bound(lower_bound, sign, "another method")


class PipeLink(Link):
    def __init__(self, send: Callable[..., None], piece: int, bulletin: Bulletin | None) -> None:
        self._send, self.piece, self.bulletin = send, piece, bulletin

    def __reduce__(self) -> tuple[Any, ...]:
        """A board that is sent on to another worker gets that worker's link."""
        return Link, ()

    def send(self, kind: str, *payload: Any) -> None:
        self._send(kind, self.piece, *payload)

    def refresh(self, board: Board) -> None:
        if self.bulletin:
            self.bulletin.read_into(board)
