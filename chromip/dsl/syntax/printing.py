"""A declared model as mathematics, in plain text or LaTeX, with the names that its loops give their indices."""

from __future__ import annotations

import itertools
import re
from typing import Any

import numpy as np

from chromip.dsl.syntax.coloring import ClassOf, Coloring, Has, Same
from chromip.dsl.syntax.expressions import (
    Aggregate,
    Comparison,
    Constant,
    Expression,
    Field,
    Index,
    Label,
    Member,
    Named,
    Operation,
    Parts,
    Row,
    summands,
)
from chromip.dsl.syntax.indexed import Entry, Variable
from chromip.dsl.syntax.scope import Item, Loop
from chromip.dsl.syntax.source import loop_names
from chromip.dsl.syntax.statement import Statement

SYMBOLS = {  # as text, and in LaTeX
    "<=": ("≤", r"\le"), ">=": ("≥", r"\ge"), "==": ("=", "="), "!=": ("≠", r"\ne"), "*": ("·", r"\cdot"),
    "&": ("and", r"\land"), "|": ("or", r"\lor"), "~": ("not", r"\lnot"), "%": ("mod", r"\bmod"), "**": ("^", "^"),
    "^": ("xor", r"\oplus"), "implies": ("⇒", r"\Rightarrow"), "//": ("div", r"\operatorname{div}"),
    "in": ("∈", r"\in"), "for all": ("∀", r"\forall"), "sum": ("Σ", r"\sum"), "max": ("max", r"\max"),
    "min": ("min", r"\min"), "any": ("any", r"\bigvee"), "all": ("all", r"\bigwedge"),
    "different": ("all-different", r"\operatorname{all-different}"),
}  # fmt: skip
BINDING = {"implies": 0, "|": 1, "^": 1, "&": 2, "+": 4, "-": 4, "*": 6, "/": 6, "//": 6, "%": 6, "**": 7}
COMPARING, SUMMING, ATOMIC = 3, 5, 9
GREEK = {"δ": r"\delta", "δ⁺": r"\delta^+", "δ⁻": r"\delta^-", "α": r"\alpha", "β": r"\beta", "γ": r"\gamma"}
GREEK |= {"φ": r"\phi", "Δ": r"\Delta", "Γ": r"\Gamma"}
ESCAPES = {"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}"}
SET_OPERATORS = {"-": r"\setminus", "∖": r"\setminus", "&": r"\cap", "∩": r"\cap", "|": r"\cup", "∪": r"\cup"}
SHOWN_ITEMS, SHOWN_TERMS = 4, 12


class Printer:
    def __init__(self, latex: bool = False) -> None:
        self.latex = latex
        self.names: dict[Loop, list[str]] = {}  # of a loop's element, or of its parts

    def symbol(self, operator: str) -> str:
        return SYMBOLS.get(operator, (operator, operator))[self.latex]

    def word(self, text: Any) -> str:
        text = str(text)
        if not self.latex or re.fullmatch(r"[A-Za-z]'*|[0-9.]+", text):
            return text
        escaped = re.sub(r"[\\~^#$%&_{}]", lambda found: ESCAPES.get(found[0], "\\" + found[0]), text)
        escaped = re.sub(r"\s*\n\s*", " ", escaped)  # an empty line would end the formula
        return GREEK.get(text, rf"\text{{{escaped}}}")

    def name(self, text: str) -> str:
        """Of a set, a variable or data. In LaTeX, what is Python in it becomes mathematics."""
        if not self.latex:
            return text
        if found := re.fullmatch(r"(.+) ([-&|∖∩∪]) (.+)", text):
            return f"{self.name(found[1])} {SET_OPERATORS[found[2]]} {self.name(found[3])}"
        if found := re.fullmatch(r"(.+)\[([0-9]*):(-?[0-9]*)\]", text):
            last = f"|{self.name(found[1])}|{found[3]}" if found[3].startswith("-") else found[3]
            return rf"{{{self.name(found[1])}}}_{{{int(found[2] or 0) + 1} \ldots {last}}}"
        if found := re.fullmatch(r"(.+)\.(classes|count|colored|position)", text):
            return rf"\operatorname{{{found[2]}}}({self.name(found[1])})"
        return self.word(text.replace("_", " "))

    def indexed(self, name: str, indices: list[str]) -> str:
        if not indices:
            return self.name(name)
        return f"{self.name(name)}_{{{','.join(indices)}}}" if self.latex else f"{name}[{', '.join(indices)}]"

    def expression(self, node: Expression, context: int = 0) -> str:
        text, binding = self._expression(node)
        if binding >= context:
            return text
        return rf"\left({text}\right)" if self.latex else f"({text})"

    def _expression(self, node: Expression, equals: str = "==") -> tuple[str, int]:
        match node:
            case Constant() if node.name or node.domain:
                label = node.name or (node.domain and node.domain.label(node.value))
                return self.word(", ".join(map(str, label)) if isinstance(label, tuple) else label), ATOMIC
            case Constant():
                return f"{node.value:.15g}", ATOMIC
            case Label():
                return self.word(node.value), ATOMIC
            case Index():
                return ", ".join(self._names(node.loop)), ATOMIC
            case Field():
                return self._field(node), ATOMIC
            case Parts():
                return f"({', '.join(map(self.expression, node.operands))})", ATOMIC
            case Row():
                return ", ".join(map(self.expression, node.operands)), ATOMIC
            case Member():
                element, *key = map(self.expression, node.operands)
                return f"{element} {self.symbol('in')} {self.name(node.name)}" + "".join(
                    f"({one})" for one in key
                ), COMPARING
            case Has():
                item, chosen = map(self.expression, node.operands)
                return f"{self.indexed(node.source.name, [item])} {self.symbol(equals)} {chosen}", COMPARING
            case Entry():
                return self.indexed(node.source.name, [*map(self.expression, node.operands)]), ATOMIC
            case ClassOf():
                name = node.coloring.name + (".position" if node.ranked else "")
                return self.indexed(name, [self.expression(node.operands[0])]), ATOMIC
            case Named():
                return self.indexed(node.name, [*map(self.expression, node.indices)]), ATOMIC
            case Aggregate():
                return self._aggregate(node)
            case Comparison() | Same():
                left, right = (self.expression(side, COMPARING + 1) for side in node.operands)
                return f"{left} {self.symbol(getattr(node, 'operator', equals))} {right}", COMPARING
        assert isinstance(node, Operation)
        return self._operation(node)

    def _operation(self, node: Operation) -> tuple[str, int]:
        first = node.operands[0]
        if node.operator == "abs":
            return f"|{self.expression(first)}|", ATOMIC
        if node.operator == "~":
            if isinstance(first, Same | Has):
                return self._expression(first, "!=")
            return f"{self.symbol('~')} {self.expression(first, ATOMIC)}", ATOMIC
        binding = BINDING[node.operator]
        if node.operator in ("+", "-"):
            terms = [f"{'-+'[sign > 0]} {self.expression(term, binding + 1)}" for sign, term in summands(node)]
            return " ".join(_shortened(terms, SHOWN_TERMS, "+ ..."))[2:], binding
        left = self.expression(first, binding + (node.operator == "implies"))
        right = self.expression(node.operands[1], binding + (node.operator not in "*&|"))
        return f"{left} {self.symbol(node.operator)} {right}", binding

    def _field(self, node: Field) -> str:
        row = node.operands[0]
        if isinstance(row, Index) and row.loop.dependency and row.loop.dependency.view == node.position:
            return ", ".join(self._names(row.loop))
        if isinstance(row, Field) and self._field(row).count(", ") >= max(node.position, 1):
            return self._field(row).split(", ")[node.position]
        if isinstance(row, Index) and max(node.position, 1) < len(self._names(row.loop)):
            return self._names(row.loop)[node.position]
        return self.indexed(self.expression(row), [str(node.position)])

    def _aggregate(self, node: Aggregate) -> tuple[str, int]:
        printed, adds = [], node.kind == "sum"
        for loops, term, _ in node.items[: SHOWN_ITEMS + 1]:
            before = dict(self.names)
            ranges, body = self.loops(loops), self.expression(term, SUMMING if loops else BINDING["+"] * adds)
            sign = self.symbol(node.kind) + (f"_{{{ranges}}} " if self.latex else f"({ranges}) ")
            printed.append(sign + body if loops else body)
            self.names = before
        printed = _shortened(printed, SHOWN_ITEMS, "...")
        if adds or (len(printed) == 1 and node.items[0].loops):
            return " + ".join(printed) or "0", SUMMING if len(printed) < 2 else BINDING["+"]
        return f"{self.symbol(node.kind)}({', '.join(printed)})", ATOMIC

    def _names(self, loop: Loop) -> list[str]:
        if loop not in self.names:
            taken, self.names[loop] = set(itertools.chain(*self.names.values())), []
            for name in loop_names(loop.site) or ("i",):
                name = "i" if name in ("_", "index") else name
                while self.word(name) in taken:
                    name += "'"
                taken.add(self.word(name))
                self.names[loop].append(self.word(name))
        return self.names[loop]

    def loops(self, loops: tuple[Loop, ...]) -> str:
        printed = []
        for loop in loops:
            names, dependency = self._names(loop), loop.dependency
            index = names[0] if len(names) == 1 else f"({', '.join(names)})"
            over = (
                f"{self.name(dependency.name)}({self.expression(dependency.key)})"
                if dependency
                else self.name(loop.name)
            )
            such_that = f" : {', '.join(map(self.expression, loop.conditions))}" if loop.conditions else ""
            printed.append(f"{index} {self.symbol('in')} {over}{such_that}")
        return ", ".join(printed)

    def _variable(self, variable: Variable) -> str:
        sets, gap = variable.sets, r"\ " * self.latex
        if isinstance(variable, Coloring):
            sets, kind = sets[:1], "at most one of " if variable.partial else "one of "
            kind = self.word(kind) + self.name(variable.classes.name)
        else:
            lower, upper = (f"{end:.15g}" if np.ndim(end) == 0 else "data" for end in variable.bounds)
            kind = variable.kind if variable.kind == "binary" else f"{variable.kind} in [{lower}, {upper}]"
            kind = self.word(kind)
        return f"{self.indexed(variable.name, [self.name(one.name) for one in sets])} {gap}{kind}"

    def _lists(self, coloring: Coloring) -> list[tuple[str, str]]:
        """Its presets, and its other lists."""
        lines, (left, right) = list[tuple[str, str]](), (r"\{", r"\}") if self.latex else "{}"
        for title, is_preset in (("preset", True), ("allowed", False)):
            items, rows = [one for one in coloring.allowed if (one in coloring.presets) == is_preset], []
            for item in items[: SHOWN_ITEMS + 1]:
                classes = [self.word(one) for one in coloring.classes.take(coloring.allowed[item]).labels]
                listed = ", ".join(_shortened(classes, SHOWN_TERMS, "..."))
                said = f"= {listed}" if is_preset and classes else f"{self.symbol('in')} {left}{listed}{right}"
                rows.append(f"{self.indexed(coloring.name, [self.word(coloring.items.take([item]).labels[0])])} {said}")
            lines += [("" if i else title, row) for i, row in enumerate(_shortened(rows, SHOWN_ITEMS, "..."))]
        return lines

    def row(self, item: Item) -> str:
        self.names = {}
        ranges, gap = self.loops(item.loops), r"\ " * 3 * self.latex
        return self.expression(item.body) + (f"{gap}   {self.symbol('for all')} {ranges}" if ranges else "")

    def statement(self, statement: Statement, closing: list[tuple[str, str]]) -> str:
        lines = [
            ("then " * bool(rank) + ("minimize" if goal.sign > 0 else "maximize"), self.row(Item((), goal.expression)))
            for rank, goal in enumerate(statement.goals)
        ]
        lines += [(name, self.row(Item((), cost.total.operands[0]))) for name, cost in statement.costs.items()]
        for rule in statement.rules.values():
            if not isinstance(statement.variables.get(rule.name), Coloring):
                rows = _shortened([*map(self.row, rule.items[: SHOWN_ITEMS + 1])], SHOWN_ITEMS, "...")
                lines += [("" if i else rule.name, row) for i, row in enumerate(rows)]
        for x in statement.variables.values():
            lines += self._lists(x) if isinstance(x, Coloring) else []
        said = {
            name: self.word(f"{text}: ") + "; ".join(map(self.row, reads)) for name, text, reads in statement.meanings
        }
        for lazy in statement.lazy:
            said.setdefault(lazy.name, self.word("lazy rows" if lazy.at_integers else "cuts"))
        lines += [*said.items(), *((name, self.word(text)) for name, text in closing)]
        own = [one for one in statement.variables.values() if one.name != "one" and not closing]
        lines += [("" if i else "where", self._variable(variable)) for i, variable in enumerate(own)]
        if self.latex:
            body = " \\\\\n".join(rf"& {self.word(name) if name else ''} && {text}" for name, text in lines)
            return f"\\begin{{aligned}}\n{body}\n\\end{{aligned}}"
        width = max((len(name) for name, _ in lines), default=0)
        return "\n".join(f"{name:<{width}}  {text}" for name, text in lines)


def _shortened(parts: list[str], most: int, rest: str) -> list[str]:
    return parts if len(parts) <= most else [*parts[:most], rest]


Expression.shown = lambda node: Printer().expression(node)
