"""A declared model as mathematics, in plain text or LaTeX."""

from __future__ import annotations

import itertools
import re
from typing import TYPE_CHECKING, Any

import numpy as np

from chromip.dsl.declarations import PRODUCTS
from chromip.dsl.domains import Domain
from chromip.dsl.expressions import Comparison, Constant, Entry, Expression, Field, Index, Operation, Row, Summation
from chromip.dsl.scope import Loop

if TYPE_CHECKING:
    from chromip.dsl.indexed import Variable
    from chromip.dsl.model import Model

SYMBOLS = {  # as text, and in LaTeX
    "<=": ("≤", r"\le"), ">=": ("≥", r"\ge"), "==": ("=", "="), "!=": ("≠", r"\ne"), "*": ("·", r"\cdot"),
    "&": ("and", r"\land"), "|": ("or", r"\lor"), "~": ("not", r"\lnot"), "%": ("mod", r"\bmod"),
    "//": ("div", r"\operatorname{div}"), "in": ("∈", r"\in"), "all": ("∀", r"\forall"),
}  # fmt: skip
BINDING = {"|": 0, "&": 1, "+": 3, "-": 3, "*": 5, "/": 5, "//": 5, "%": 5}
COMPARING, SUMMING, ATOMIC = 2, 4, 9
GREEK = {"δ": r"\delta", "δ⁺": r"\delta^+", "δ⁻": r"\delta^-", "α": r"\alpha", "β": r"\beta", "γ": r"\gamma"}
GREEK |= {"φ": r"\phi", "Δ": r"\Delta", "Γ": r"\Gamma"}
ESCAPES = {"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}"}
SHOWN_BLOCKS = 4


class Printer:
    def __init__(self, latex: bool = False) -> None:
        self.latex = latex
        self.letters: dict[tuple[Loop, int | None], list[str]] = {}  # for a loop's index, or one field of it

    def symbol(self, operator: str) -> str:
        return SYMBOLS.get(operator, (operator, operator))[self.latex]

    def word(self, text: Any) -> str:
        text = str(text)
        if not self.latex or re.fullmatch(r"[A-Za-z]|[0-9.]+", text):
            return text
        escaped = re.sub(r"[\\~^#$%&_{}]", lambda found: ESCAPES.get(found[0], "\\" + found[0]), text)
        return GREEK.get(text, rf"\text{{{escaped}}}")

    def indexed(self, name: str, indices: list[str]) -> str:
        if not indices:
            return self.word(name)
        return f"{self.word(name)}_{{{','.join(indices)}}}" if self.latex else f"{name}[{', '.join(indices)}]"

    def expression(self, node: Expression, context: int = 0) -> str:
        text, binding = self._expression(node)
        if binding >= context:
            return text
        return rf"\left({text}\right)" if self.latex else f"({text})"

    def _expression(self, node: Expression) -> tuple[str, int]:
        match node:
            case Constant():
                label = node.domain.label(node.value) if node.domain else f"{node.value:g}"
                return self.word(node.name or label) if node.domain else label, ATOMIC
            case Index():
                return ", ".join(self._letters(node.loop, None, node.loop.domain)), ATOMIC
            case Field():
                return self._field(node), ATOMIC
            case Row():
                return ", ".join(map(self.expression, node.operands)), ATOMIC
            case Entry():
                return self.indexed(node.source.name, [self.expression(index) for index in node.operands]), ATOMIC
            case Summation():
                return self._summation(node)
            case Comparison():
                left, right = (self.expression(side, COMPARING + 1) for side in node.operands)
                return f"{left} {self.symbol(node.operator)} {right}", COMPARING
        assert isinstance(node, Operation)
        if node.operator == "abs":
            return f"|{self.expression(node.operands[0])}|", ATOMIC
        if node.operator == "~":
            return f"{self.symbol('~')} {self.expression(node.operands[0], ATOMIC)}", ATOMIC
        binding = BINDING[node.operator]
        left = self.expression(node.operands[0], binding)
        right = self.expression(node.operands[1], binding + (node.operator not in "+*"))
        return f"{left} {self.symbol(node.operator)} {right}", binding

    def _field(self, node: Field) -> str:
        row = node.operands[0]
        assert row.domain is not None and node.domain is not None
        if isinstance(row, Index) and (row.loop, node.position) in self.letters:
            return ", ".join(self.letters[row.loop, node.position])
        parts = self.expression(row).split(", ")
        return parts[node.position] if node.position < row.domain.key_length == len(parts) else ", ".join(parts)

    def _summation(self, node: Summation) -> tuple[str, int]:
        printed = []
        for loops, term in node.terms[:SHOWN_BLOCKS]:
            before = dict(self.letters)
            ranges, body = self.loops(loops), self.expression(term, SUMMING if loops else BINDING["+"])
            sign = rf"\sum_{{{ranges}}} " if self.latex else f"Σ({ranges}) "
            printed.append(sign + body if loops else body)
            self.letters = before
        printed += ["..."] * (len(node.terms) > SHOWN_BLOCKS)
        return " + ".join(printed) or "0", SUMMING if len(printed) < 2 else BINDING["+"]

    def _letters(self, loop: Loop, position: int | None, domain: Domain) -> list[str]:
        if (loop, position) not in self.letters:
            chosen = self.letters[loop, position] = []
            for part in [one for one, _ in domain.fields[: domain.key_length]] or [domain]:
                taken = set(itertools.chain(*self.letters.values()))
                liked = part.symbols or re.sub("[^a-z]", "", part.name.lower())[:1]
                chosen.append(next(one for one in liked + "ijhstprabdfgmnoqyz" if one not in taken))
        return self.letters[loop, position]

    def loops(self, loops: tuple[Loop, ...]) -> str:
        printed = []
        for loop in loops:
            name, arguments, hidden, element = loop.shown or (loop.name, (), 0, Index(loop))
            position = element.position if isinstance(element, Field) else None
            letters = self._letters(loop, position, element.domain or loop.domain)
            index = letters[0] if len(letters) == 1 else f"({', '.join(letters)})"
            called = f"({', '.join(map(self.expression, arguments))})" if arguments else ""
            conditions = [self.expression(condition) for condition in loop.conditions[hidden:]]
            such_that = f" : {', '.join(conditions)}" if conditions else ""
            printed.append(f"{index} {self.symbol('in')} {self.word(name)}{called}{such_that}")
        return ", ".join(printed)

    def _variable(self, variable: Variable) -> str:
        lower, upper = (f"{end:g}" if np.ndim(end) == 0 else "data" for end in variable.bounds)
        kind = variable.kind if variable.kind == "binary" else f"{variable.kind} in [{lower}, {upper}]"
        name = self.indexed(variable.name, [self.word(one.name) for one in variable.sets])
        return f"{name} {self._gap}{self.word(kind)}"

    @property
    def _gap(self) -> str:
        return r"\ " if self.latex else ""

    def model(self, model: Model) -> str:
        objective, lines = model.objective, []
        if objective:
            lines.append(("minimize" if objective.sign > 0 else "maximize", self.expression(objective.expression)))
        for family in model.families.values():
            for index, block in enumerate(family.blocks[: 1 if family.name == PRODUCTS else SHOWN_BLOCKS]):
                self.letters = {}
                ranges = self.loops(block.loops)
                row = self.word("linearized") if block.comparison is None else self.expression(block.comparison)
                quantifier = f"{self._gap * 3}   {self.symbol('all')} {ranges}" if ranges else ""
                lines.append((family.name if index == 0 else "", row + quantifier))
        lines += [(one.name, self.word("lazy rows" if one.at_integers else "cuts")) for one in model.separators]
        if model.column_family:
            lines.append(
                (model.column_family.name, self.word("one binary a group; covering, count and cost total them"))
            )
        else:
            own = model.own_variables.values()
            lines += [("where" if i == 0 else "", self._variable(variable)) for i, variable in enumerate(own)]
        if self.latex:
            body = " \\\\\n".join(rf"& {self.word(name) if name else ''} && {text}" for name, text in lines)
            return f"\\begin{{aligned}}\n{body}\n\\end{{aligned}}"
        width = max((len(name) for name, _ in lines), default=0)
        return "\n".join(f"{name:<{width}}  {text}" for name, text in lines)
