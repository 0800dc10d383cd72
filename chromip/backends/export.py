"""Writing a program as an LP, MPS or CNF file."""

from __future__ import annotations

import contextlib
import os
import re
import unicodedata
from collections import Counter
from dataclasses import replace
from pathlib import Path

import numpy as np

from chromip.backends import highs
from chromip.backends.base import with_cutoff
from chromip.backends.clauses import Encoder
from chromip.core.errors import InputError, UnsupportedError
from chromip.dsl.expansion.exact import snapped
from chromip.dsl.expansion.rows import ONE
from chromip.dsl.lowering.ordering import as_binaries
from chromip.dsl.lowering.program import Program


def portable_names(names: list[str]) -> list[str]:
    """Distinct names that every reader of LP and MPS files accepts: `x[Ada, 0]` becomes `x(Ada,0)`."""
    seen: Counter[str] = Counter()
    portable = []
    for name in names:
        text = unicodedata.normalize("NFKD", name.replace(", ", ",").translate(str.maketrans("[]", "()")))
        text = re.sub(r"[^A-Za-z0-9(),_]+", "_", text)[:200]
        # Readers take these beginnings for numbers or keywords.
        text = re.sub(
            r"^(?=[^A-Za-z]|[eE][0-9eE(]|[eE]$|(?i:inf|nan)|(?i:st|end|free|bin|gen|min|max|bounds?)$)", "_", text
        )
        seen[text] += 1
        portable.append(text if seen[text] == 1 else f"{text}#{seen[text]}")
    return portable


def _padded(names: list[str], count: int, word: str) -> list[str]:
    return [*names, *(f"{word}[{i}]" for i in range(count - len(names)))]


def write_program(program: Program, path: Path, columns: list[str], rows: list[str], limit: float | None) -> None:
    """Write in the format of the path's suffix. With `limit`, a CNF admits only objectives at least that good."""
    if path.suffix == ".cnf":
        _write_cnf(program, path, portable_names(_padded(columns, program.width, "helper")), limit)
        return
    cost = program.cost * program.unit
    cost[ONE] += program.offset
    model = highs.load(replace(program, cost=cost))
    if program.unit < 0:
        model.changeObjectiveSense(highs.highspy.ObjSense.kMaximize)
    for index, name in enumerate(portable_names(_padded(columns, program.width, "helper"))):
        model.passColName(index, name)
    for index, name in enumerate(portable_names(_padded(rows, program.rows.size, "definition"))):
        model.passRowName(index, name)
    is_misread = os.name == "nt" and not str(path).isascii()  # HiGHS takes it to be in the local code page
    with contextlib.chdir(path.parent) if is_misread else contextlib.nullcontext():
        if model.writeModel(path.name if is_misread else str(path)) == highs.highspy.HighsStatus.kError:
            raise InputError(f"Could not write {path}.")


def _write_cnf(program: Program, path: Path, names: list[str], limit: float | None) -> None:
    if limit is not None:
        program = with_cutoff(
            program, float(snapped(np.array(limit - program.offset), np.array(program.unit))) // 1 + 1
        )
    elif program.cost[1:].any():
        raise UnsupportedError(
            "A CNF file has no objective. Ask a yes-or-no question with --objective VALUE (or --k for coloring), "
            "or export to .lp or .mps."
        )
    encoder = Encoder(as_binaries(program, np.inf).program)
    clauses = [clause for batch in encoder.clauses() for clause in batch]
    with path.open("w") as file:
        file.writelines(f"c {index} {name}\n" for index, name in enumerate(names, 1))
        file.write(f"p cnf {encoder.top} {len(clauses)}\n")
        file.writelines(" ".join(map(str, [*clause, 0])) + "\n" for clause in clauses)
