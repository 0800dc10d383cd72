"""Setting a few rows aside, where they alone keep a tailored method from running."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple, TypeGuard
from weakref import WeakKeyDictionary

from chromip.analysis.facts import Facts
from chromip.analysis.obstacle import Obstacle, held, known
from chromip.dsl.expansion.families import Family
from chromip.engine.context import Context
from chromip.engine.method import Fit, Kind, Method, Seat
from chromip.engine.schedule import PLAIN, TAILORED
from chromip.engine.task import Task
from chromip.methods.general.simpler_problem import run_simpler, task_after
from chromip.normal import Rewrite, rewritten
from chromip.normal.rewrite import is_side_rule

SET_ASIDE, PRICES = "set-aside", "prices"
MOST_FAMILIES = 3
FEW_ROWS, BULK = 64, 0.3
MOST_NONZEROS = 300_000  # of a model that is analyzed again while the race waits


class SetAside(NamedTuple):
    rewrite: Rewrite
    freed: list[str]  # the methods that then apply


class SideRules:
    """Finds the families to set aside, by what blocks some methods."""

    def __init__(self, methods: Sequence[Method]) -> None:
        self.methods = methods
        self.found: WeakKeyDictionary[Facts, SetAside | Obstacle] = WeakKeyDictionary()

    def __reduce__(self) -> tuple[type[SideRules], tuple[Sequence[Method]]]:
        return SideRules, (self.methods,)

    def applies(self, facts: Facts) -> Fit | Obstacle:
        found = self.of(facts)
        if isinstance(found, Obstacle):
            return found
        how = f"{found.rewrite.words}, for {', '.join(found.freed)}"
        return Fit(TAILORED, runs_first=True, how=how) if self._is_likely_met(facts) else Fit(PLAIN, how=how)

    def _is_likely_met(self, facts: Facts) -> bool:
        """An answer that ignores many rows seldom meets them all."""
        families = known(self.of(facts)).rewrite.families
        return sum(facts.probe.families[name].size for name in families) <= FEW_ROWS

    def run(self, context: Context, seat: Seat) -> None:
        run_simpler(SET_ASIDE, self.task_for, context, seat, alone=self._is_likely_met(context.facts), is_a_guess=True)

    def task_for(self, context: Context) -> Task:
        return task_after([known(self.of(context.facts)).rewrite], context, without=(SET_ASIDE, PRICES))

    def of(self, facts: Facts) -> SetAside | Obstacle:
        if facts not in self.found:
            self.found[facts] = self._search(facts)
        return self.found[facts]

    def _fits(self, facts: Facts) -> dict[str, Fit | Obstacle]:
        return {one.name: one.applies(facts) if callable(one.applies) else one.applies for one in self.methods}

    def tailored(self, facts: Facts) -> set[str]:
        return {name for name, fit in self._fits(facts).items() if _is_tailored(fit)}

    def _search(self, facts: Facts) -> SetAside | Obstacle:
        small = _small_side_rules(facts)
        if not small or facts.probe.rows.matrix.nnz > MOST_NONZEROS:
            return Obstacle("the lack of a small side rule")
        fits = before = self._fits(facts)
        if any(isinstance(fit, Fit) and fit.runs_first for fit in fits.values()):
            return Obstacle("a method that takes the whole model")
        aside: list[str] = []
        for _ in range(MOST_FAMILIES):
            blocking = {fit.family_name for fit in fits.values() if isinstance(fit, Obstacle)}
            family = next((name for name in reversed(small) if name in blocking and name not in aside), None)
            if family is None:
                break
            aside.append(family)
            rewrite = Rewrite(f"without {', '.join(map(repr, aside))}", frozenset(aside))
            fits = self._fits(Facts(rewritten(facts.model, [rewrite]), facts.set_aside))
            if any(_is_tailored(fit) and fit.solver and not _is_tailored(fits[name]) for name, fit in before.items()):
                break
            if freed := [name for name, fit in fits.items() if _is_tailored(fit) and not _is_tailored(before[name])]:
                return SetAside(rewrite, freed)
        return Obstacle("the lack of a method that only a side rule blocks")


def _is_tailored(fit: Fit | Obstacle) -> TypeGuard[Fit]:
    return isinstance(fit, Fit) and fit.promise >= TAILORED


def _small_side_rules(facts: Facts) -> list[str]:
    """Those with no more than two rows for each vertex or class."""
    flat, classes = facts.probe, held(facts.classes)
    most = max(facts.model.graph.n, classes.count if classes else 0)
    rules = facts.model.statement.rules
    small = {name: one for name, one in flat.families.items() if is_side_rule(rules[name]) and 0 < one.size <= 2 * most}
    return [name for name, family in small.items() if not _defines_the_problem(family, facts)]


def _defines_the_problem(family: Family, facts: Facts) -> bool:
    """It has an equation for most vertices; or many rows that make up much of the model."""
    equations = sum(int((block.rows.lower == block.rows.upper).sum()) for block in family.blocks)
    is_bulky = family.size > FEW_ROWS and family.nonzeros > BULK * facts.probe.rows.matrix.nnz
    return is_bulky or 2 * equations > facts.model.graph.n


def set_aside_for(rules: SideRules) -> Method:
    return Method(SET_ASIDE, Kind.INNER, rules.applies, rules.run)
