"""A coloring's bound, explained to people and stored for the checker."""

from __future__ import annotations

import json
import os
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path
from typing import Any

from chromip import checker
from chromip.core.budget import Budget
from chromip.core.errors import InputError, InvalidAnswer, UnsupportedError
from chromip.core.graph import Graph
from chromip.engine import Problem
from chromip.problems.coloring import COLORING, proofs
from chromip.problems.coloring.proofs import CLIQUE, KINDS, MYCIELSKI, REFUTATION, WEIGHTS, Proof, neighbors_among
from chromip.results.result import Result, Status, plain

VERSION = 1


def applies_to(problem: Problem) -> bool:
    return problem.solved_as.check is COLORING.check


def ensure_applies_to(problem: Problem) -> None:
    if not applies_to(problem):
        raise UnsupportedError(
            f"{problem.name} has no certificates. They are for coloring, and edge, total and distance coloring."
        )


def _beside(path: Path, suffix: str) -> Path:
    return path.with_name(path.name + suffix)


def destination(problem: Problem, path: str | os.PathLike[str], inputs: Iterable[Any] = ()) -> Path:
    from chromip.io.writing import check_destination

    ensure_applies_to(problem)
    path, inputs = Path(path), list(inputs)
    for file in (path, *(_beside(path, suffix) for suffix in (".cnf", ".drat") if path.name)):
        check_destination(file, [file.suffix.lower()], inputs)
    return path


def with_proof(result: Result, graph: Graph, budget: Budget, path: Path | None, explain: bool) -> Result:
    """The result, after its bound has been certified in `path` or explained. `graph` is the one that was colored."""
    wanted = result.parameters["k"] + 1 if result.status == Status.INFEASIBLE else int(result.bound or 0)
    proof = proofs.find_proof(graph, wanted, budget)
    if proof.bound < wanted:
        note = f"In the time left, only the bound {proof.bound} got a proof that can be shown, and not {wanted}."
        result = replace(result, notes=[*result.notes, note])
    if path:
        _write(proof, graph, path)
        stated = {"kind": proof.kind, "bound": proof.bound, "complete": proof.bound >= wanted}
        result = replace(result, stats=result.stats | {"certificate": stated})
    if explain:
        vertices = sorted(proofs.few_vertices(graph, proof, budget))
        labels, among = graph.labels[vertices].tolist(), neighbors_among(graph, vertices)
        edges = [[labels[u], labels[v]] for u, near in enumerate(among) for v in sorted(near) if u < v]
        reason = _reason(proof, len(vertices))
        result = replace(result, witness={"colors": proof.bound, "reason": reason, "vertices": labels, "edges": edges})
    return replace(result, seconds=round(budget.elapsed, 3))


def _reason(proof: Proof, size: int) -> str:
    these, bound = f"These {size} need {proof.bound} colors", proof.bound
    if proof.kind == CLIQUE:
        return f"{these}: each is in conflict with all the others."
    if proof.kind == MYCIELSKI and bound == 3:
        return f"{these}: they hold a cycle of odd length."
    if proof.kind == MYCIELSKI:
        return f"{these}: they hold a generalized Mycielski graph, each of whose steps forces one more."
    if proof.kind == WEIGHTS:
        return f"{these}: they can be weighted so that no class holds as much as 1/{bound - 1} of the weight."
    return f"{these}: a complete search shows that every way to give them {bound - 1} fails."


def _write(proof: Proof, graph: Graph, path: Path) -> None:
    from chromip.io.writing import atomically

    details = dict(proof.details)
    if proof.kind == REFUTATION:
        clauses = list(checker.coloring_clauses(neighbors_among(graph, proof.vertices), proof.bound - 1))
        lines = [f"p cnf {2 * len(proof.vertices) * (proof.bound - 1)} {len(clauses)}\n"]
        with atomically(_beside(path, ".cnf")) as cnf, atomically(_beside(path, ".drat")) as drat:
            cnf.write_text("".join(lines + [" ".join(map(str, clause)) + " 0\n" for clause in clauses]))
            drat.write_bytes(details.pop("proof"))
    head = {"certificate_version": VERSION, "kind": proof.kind, "bound": proof.bound}
    with atomically(path) as temporary:
        temporary.write_text(json.dumps(plain({**head, "vertices": graph.labels[proof.vertices], **details})) + "\n")


def _contents(path: Path) -> bytes:
    try:
        return path.read_bytes()
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}.") from None


def _positions(graph: Graph, labels: list[Any]) -> list[int]:
    """A label that repeats, as those of parallel edges do, stands for the next vertex that has it."""
    unused = defaultdict(list)
    for v, label in reversed(list(enumerate(plain(graph.labels)))):
        unused[str(label)].append(v)
    try:
        return [unused[str(label)].pop() for label in labels]
    except IndexError:
        raise InvalidAnswer("The certificate names a vertex that the graph lacks, or one twice.") from None


def certified_bound(graph: Graph, path: Path) -> int:
    """Raises `InvalidAnswer` unless the stored proof holds for this graph."""
    try:
        stored = json.loads(_contents(path))
        version = stored["certificate_version"]
    except (ValueError, RecursionError, KeyError, TypeError):
        raise InvalidAnswer(f"{path} is no certificate. Write one with `chromip solve --certificate`.") from None
    if version != VERSION:
        raise InputError(f"The certificate has version {version!r}. Upgrade chromip to read it.")

    def whole_numbers(name: str) -> list[int]:
        if not isinstance(values := stored.get(name), list) or any(type(value) is not int for value in values):
            raise InvalidAnswer(f"The certificate's {name} must be a list of whole numbers.")
        return values

    kind, bound, labels = stored.get("kind"), stored.get("bound"), stored.get("vertices")
    if kind not in KINDS or type(bound) is not int or not isinstance(labels, list):
        raise InvalidAnswer(f"A certificate needs a kind ({', '.join(KINDS)}), a whole bound and a list of vertices.")
    neighbors = neighbors_among(graph, _positions(graph, labels))
    if kind == CLIQUE:
        holds = checker.is_clique(neighbors, bound)
    elif kind == MYCIELSKI:
        holds = checker.holds_mycielskian(neighbors, bound, whole_numbers("image"), whole_numbers("levels"))
    elif kind == WEIGHTS:
        holds = checker.outweighs_classes(neighbors, bound, whole_numbers("weights"))
    else:
        from chromip.checker.refutations import refutes_fewer_colors

        holds = refutes_fewer_colors(neighbors, bound, _contents(_beside(path, ".drat")))
    if not holds:
        raise InvalidAnswer(f"The certificate ({kind}) does not prove that this graph needs {bound} colors.")
    return bound
