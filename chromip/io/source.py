"""From a path to bytes, text and lines: decompression, encodings and size limits, in one place."""

from __future__ import annotations

import bz2
import codecs
import copy
import gzip
import io
import lzma
import os
import re
import sys
import unicodedata
import warnings
import zipfile
import zlib
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import IO, Any

from chromip.core.errors import InputError, warn

COMPRESSIONS: dict[bytes, Any] = {b"\x1f\x8b": gzip, b"BZh": bz2, b"\xfd7zXZ": lzma}
MARKS = [(codecs.BOM_UTF32_LE, "utf-32"), (codecs.BOM_UTF32_BE, "utf-32"), (codecs.BOM_UTF8, "utf-8-sig")]
MARKS += [(codecs.BOM_UTF16_LE, "utf-16"), (codecs.BOM_UTF16_BE, "utf-16")]
MAX_BYTES = 500_000_000
BOMB_RATIO = 300  # no graph file shrinks this much


@dataclass(frozen=True)
class Options:
    """How to read. `chromip.read` documents each."""

    format: str | None = None
    nodes: str | os.PathLike[str] | None = None
    directed: bool | None = None
    header: bool | None = None
    delimiter: str | None = None
    encoding: str | None = None
    sheet: str | None = None
    side: str | None = None
    members: str | Sequence[str] | None = None
    corners: bool = False
    tolerance: float | None = None
    layer: str | None = None
    jacobian: bool = False
    parallel: bool = False
    loops: bool = False
    max_vertices: int = 5_000_000
    max_bytes: int = MAX_BYTES
    max_depth: int = 100
    ends: str | Sequence[str] | None = None
    separator: str | None = None
    arcs: bool = False


class Source:
    """Without a path, it stands for an object in memory."""

    def __init__(self, path: str | os.PathLike[str] | None, options: Options, name: str = "The graph") -> None:
        if path is None:
            self.options, self.name, self.suffix, self.data = options, name, "", b""
            return
        self.options, self.name = options, "standard input" if path == "-" else os.fspath(path)
        self.suffix = Path(re.sub(r"\.(gz|bz2|xz)$", "", self.name.lower())).suffix
        try:
            if path == "-":
                self.data = self._limited(sys.stdin.buffer, options.max_bytes)
            else:
                with open(path, "rb") as file:
                    self.data = self._limited(file, options.max_bytes)
        except (OSError, ValueError) as error:
            raise InputError(f"Cannot read {self.name}: {getattr(error, 'strerror', error)}. Check the path.") from None
        for magic, module in COMPRESSIONS.items():
            if self.data.startswith(magic) and (module is not bz2 or self.data[4:6] in (b"1A", b"\x17r")):
                self.data = self._unpacked(module)
                break

    @property
    def is_workbook(self) -> bool:
        return self.data.startswith(b"PK\x03\x04") and not self.is_zipped_map

    @property
    def is_zipped_map(self) -> bool:
        return self.data.startswith(b"PK\x03\x04") and bool(re.search(rb"(?i)\.shp(?![a-z])", self._zipped_names))

    @cached_property
    def _zipped_names(self) -> bytes:
        try:
            with zipfile.ZipFile(io.BytesIO(self.data)) as archive:
                self.ensure_size(sum(member.file_size for member in archive.infolist()), self.unpacked_limit)
                return " ".join(archive.namelist()).encode(errors="replace")
        except (zipfile.BadZipFile, NotImplementedError, UnicodeError, OSError):  # the workbook's reader reports it
            return b""

    def with_options(self, options: Options) -> Source:
        other = copy.copy(self)
        other.options = options
        return other

    def _limited(self, stream: IO[bytes], limit: int) -> bytes:
        chunks, size = [], 0
        while chunk := stream.read(1 << 22):
            chunks.append(chunk)
            self.ensure_size(size := size + len(chunk), limit)
        return b"".join(chunks)

    def ensure_size(self, size: int, limit: int) -> None:
        if size > limit:
            raise self.error(f"it holds or unpacks to over {limit:,} bytes. If that is meant, raise --max-bytes")

    @property
    def unpacked_limit(self) -> int:
        limit = self.options.max_bytes
        return limit if limit != MAX_BYTES else min(limit, 20_000_000 + BOMB_RATIO * len(self.data))

    def _unpacked(self, module: Any) -> bytes:
        try:
            with module.open(io.BytesIO(self.data)) as stream:
                return self._limited(stream, self.unpacked_limit)
        except (OSError, EOFError, lzma.LZMAError, zlib.error) as error:
            raise self.error(f"the archive is damaged or cut off ({error}). Fetch it again") from None

    def error(self, cause: str, line: int | None = None) -> InputError:
        return InputError(f"{self.name}{f', line {line}' if line else ''}: {cause}.")

    def warn(self, message: str) -> None:
        warn(f"{self.name}: {message}.")

    def _encoding(self) -> str | None:
        head = self.data[:400]
        for mark, name in MARKS:
            if head.startswith(mark):
                return name
        for name, zeros in (("utf-16-le", head[1::2]), ("utf-16-be", head[::2])):
            if zeros.count(0) > len(zeros) / 2:
                return name
        declared = re.match(rb"\s*<\?xml[^>]*encoding=[\"'](?!(?i:utf))([\w.-]+)", head)
        return declared[1].decode() if declared else None

    @cached_property
    def text(self) -> str:
        """The decoded text, with all line ends as newlines."""
        encoding = self.options.encoding or self._encoding()
        try:
            text = self.data.decode(encoding or "utf-8")
        except LookupError:
            raise self.error(f"the encoding {encoding!r} is unknown. Pass one such as --encoding cp1252") from None
        except UnicodeError as error:
            line = self.data.count(b"\n", 0, getattr(error, "start", 0)) + 1
            if encoding:
                raise self.error(f"this is not valid {encoding}. Name the right one with --encoding", line) from None
            text = self.data.decode("cp1252", errors="surrogateescape")
            if re.search("[\udc80-\udcff\0]", text):
                raise self.error(
                    "this is not text in UTF-8 or Windows-1252. Pass --encoding or --format", line
                ) from None
            self.warn(f"line {line} is not UTF-8, so it was read as Windows-1252; if names look wrong, pass --encoding")
        text = text.replace("\r\n", "\n").replace("\r", "\n").lstrip("\ufeff").rstrip("\x1a")
        if text.startswith("```"):  # as pasted from a chat or a wiki
            text = re.sub(r"\A```.*|\n```\s*\Z", "", text)
        if "\0" in text:
            raise self.error("this is binary data, not a graph file. Pass --format or --encoding if it is one")
        return text if text.isascii() else unicodedata.normalize("NFC", text)

    @cached_property
    def sheets(self) -> dict[str, list[list[str]]]:
        """A workbook's rows of text, for each sheet."""
        import openpyxl

        sheets = {}
        if self._zipped_names and b"[Content_Types].xml" not in self._zipped_names:
            raise self.error("this zip archive holds neither a shapefile nor the parts of an .xlsx file. Unpack it")
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")  # of styles and extensions, which do not matter here
                for sheet in openpyxl.load_workbook(io.BytesIO(self.data), read_only=True, data_only=True).worksheets:
                    sheet.reset_dimensions()  # some writers state them wrongly
                    sheets[sheet.title] = [list(map(_cell_text, row)) for row in sheet.iter_rows(values_only=True)]
        except InputError:
            raise
        except Exception as error:  # openpyxl passes on whatever its zip and XML layers raise
            raise self.error(f"this is no readable .xlsx workbook ({error}). Unpack it, or save it again") from None
        return sheets

    def lines(self, comments: tuple[str, ...] = ()) -> Iterator[tuple[int, str]]:
        """The lines that hold something, stripped, with their numbers."""
        for number, line in enumerate(self.text.split("\n"), 1):
            if (line := line.strip()) and not line.startswith(comments):
                yield number, line

    def whole(self, text: str, line: int | None) -> int:
        if not (text.isascii() and text.isdigit() and len(text) < 19):
            raise self.error(f"a whole number belongs where {text[:40]!r} stands", line)
        return int(text)

    def vertex_count(self, text: str, line: int | None = None) -> int:
        if (count := self.whole(text, line)) > self.options.max_vertices:
            limit = self.options.max_vertices
            raise self.error(
                f"it claims {count:,} vertices, over the limit of {limit:,}; --max-vertices raises that", line
            )
        return count

    def ensure_depth(self, depth: int) -> None:
        if depth > self.options.max_depth:
            raise self.error(
                f"it nests deeper than {self.options.max_depth} levels. If that is meant, raise --max-depth"
            )

    def ensure_complete(self, found: int, promised: int, what: str) -> None:
        if found < promised:
            cause = f"it ends after {found:,} of the {promised:,} {what} that its header promises"
            raise self.error(
                f"{cause}. Fetch it again if it is cut off, or correct the header", self.text.rstrip().count("\n") + 1
            )
        if found > promised:
            self.warn(f"it has {found:,} {what} where its header says {promised:,}; all were read")


def _cell_text(value: Any) -> str:
    if value is None:
        return ""
    return unicodedata.normalize(
        "NFC", str(int(value) if isinstance(value, float) and value.is_integer() else value).strip()
    )
