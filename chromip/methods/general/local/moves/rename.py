"""Rename: two classes trade all the items that may take the other one.

Where classes are nearly alike, no small move gets from one naming to another. Presets, lists and costs tell them apart.
"""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from chromip.analysis.obstacle import held
from chromip.core.arrays import Ints
from chromip.methods.general.local.changes import choose
from chromip.methods.general.local.moves.base import FreeMove, Move, Setting, class_of, decide, goes_on
from chromip.methods.general.local.network import Network
from chromip.methods.general.local.state import WORK, State, begin
from chromip.search.kernel import below, int64, lean_kernel

WORK_AN_ITEM = 10  # about what a renaming takes


class Rename(FreeMove):
    name, share = "rename", 0.2

    def __init__(self, choices: Ints) -> None:
        self.choices, self.saved_work = np.ascontiguousarray(choices), 0

    @classmethod
    def on(cls, setting: Setting) -> Iterator[Move]:
        classes, choices = held(setting.facts.classes), setting.facts.choices_in(setting.flat)
        are_told_apart = classes is not None and bool(classes.symmetry.told_apart_by)
        if are_told_apart and choices is not None and choices.size and not setting.has_moves_of_its_own:
            yield cls(choices)

    def walk(self, net: Network, state: State, heat: float, work: int) -> None:
        """On a large model one such move takes more than a turn's work, so that is saved up."""
        self.saved_work += work
        if self.saved_work >= WORK_AN_ITEM * len(self.choices):
            _walk(net, state, self.choices, heat, self.saved_work)
            self.saved_work = 0


@lean_kernel
def _walk(net: Network, state: State, choices: Ints, heat: float, work: int) -> None:
    items, classes = choices.shape
    while goes_on(net, state, work):
        one, other = class_of(net, state, choices, below(state.random, items)), below(state.random, classes)
        if one < 0 or one == other:
            continue
        begin(state)
        change = 0.0
        for item in range(items):
            own = class_of(net, state, choices, item)
            if own != one and own != other:
                continue
            new = choices[item, one + other - own]
            if net.columns.upper[new] > 0:
                change += choose(net, state, int64(net.columns.unit[new]), int64(new))
        state.counter[WORK] += items
        decide(net, state, change, heat)
