"""The facts about one model. Each is worked out when first asked for."""

from __future__ import annotations

import math
from functools import cached_property

from chromip.analysis.classes.classes import Classes, classes
from chromip.analysis.classes.merged import Merged, merged
from chromip.analysis.classes.numbered_costs import NumberedCosts, numbered_costs
from chromip.analysis.classes.piece_sizes import Pieces, pieces
from chromip.analysis.classes.sharing import Sharing, sharing
from chromip.analysis.factors.factors import Factoring, factoring
from chromip.analysis.factors.ties import Ties
from chromip.analysis.factors.windows import windows
from chromip.analysis.obstacle import Obstacle, held, known
from chromip.analysis.rows.comparisons import Comparisons, comparisons
from chromip.analysis.rows.decisions import Decisions, decisions
from chromip.analysis.rows.peaks import Peak, peak
from chromip.analysis.rows.unavoidable import least_cost_of
from chromip.analysis.subgraphs.short_cycles import ShortCycles, short_cycles
from chromip.analysis.subgraphs.switched_links import SwitchedLinks, switched_links
from chromip.analysis.subgraphs.turns import Turns, turns
from chromip.core.arrays import Array
from chromip.dsl import Model
from chromip.dsl.expansion.definitions import Together, Within
from chromip.dsl.expansion.flat import Flat
from chromip.dsl.expansion.layout import Barred
from chromip.normal import Rewrite, normal_form

HUGE = 20_000  # vertices
VERTICES_A_SECOND = 4000  # of the run; with so many, looking for reductions takes about a fifth of it
MANY_CLASSES = 64  # with more unnamed ones, tables and parts are too large


class Facts:
    """With `set_aside`, families that seem only to order the classes are left out, and met by sorting.

    `seconds` is the time for the whole run. The facts that would take much of it are not worked out.
    """

    def __init__(self, model: Model, set_aside: bool = True, seconds: float = math.inf) -> None:
        self.model, self.set_aside, self.seconds = model, set_aside, seconds

    @cached_property
    def classes(self) -> Classes | Obstacle:
        if self.model.statement.tours:
            return Obstacle("a path that the solver takes natively")
        return classes(self.model, self.set_aside)

    @property
    def probe(self) -> Flat:
        """The model, perhaps on a few classes. Then it only suggests; see `Flat.is_probe`."""
        return self.model.flat if isinstance(self.classes, Obstacle) else self.classes.probe

    @cached_property
    def rewrites(self) -> list[Rewrite]:
        """Those that give the normal form."""
        return normal_form(self.model.statement, self.probe)

    def flat(self, filled: int | None = None, barred: Barred | None = None) -> Flat:
        """An expansion to work on; if the model allows that, with only so many unnamed classes, and entries barred."""
        return self.model.flat if isinstance(self.classes, Obstacle) else self.classes.flat(filled, barred=barred)

    def choices_in(self, flat: Flat) -> Array | None:
        """Each item's columns, if it has at most one class."""
        own = held(self.classes)
        return own.choice.columns(flat) if own and own.placement.single else None

    def decisions_in(self, flat: Flat) -> Decisions:
        return self.decisions if flat is self.probe else decisions(flat, self.choices_in(flat))

    @cached_property
    def decisions(self) -> Decisions:
        return decisions(self.probe, self.choices_in(self.probe))

    def factoring_of(self, flat: Flat) -> Factoring | Obstacle:
        """Of any expansion. It is proved for that expansion itself, and not carried over from the probe's."""
        return self.factoring if flat is self.probe else self._factoring_of(flat)

    def _factoring_of(self, flat: Flat) -> Factoring | Obstacle:
        own = held(self.classes)
        return factoring(flat, own.choice if own else None, self.choices_in(flat))

    @cached_property
    def factoring(self) -> Factoring | Obstacle:
        """Of the probe."""
        return self.too_little_time or self._factoring_of(self.probe)

    @cached_property
    def ties(self) -> Ties | Obstacle:
        """Of the probe, with the rows that any of its levels may have."""
        if isinstance(self.factoring, Obstacle):
            return self.factoring
        own, levels = held(self.classes), self.factoring.levels
        is_small = own is not None and own.named is not None and len(levels.hubs) < 2
        return Ties(self.factoring.outline, own.count if own and is_small else None)

    @cached_property
    def beyond_pairs(self) -> Obstacle | None:
        """What keeps the model from being rules and costs on pairs of items with a few options. It is a guess."""
        if isinstance(self.ties, Obstacle):
            return self.ties
        if self.is_huge or known(self.factoring).item_count > HUGE:
            return Obstacle("the number of items")
        if (classes := held(self.classes)) and classes.left_out:
            return classes.left_out
        return (
            Obstacle("a count or an extreme in the objective")
            if known(self.factoring).levels.highest
            else self.ties.beyond_pairs
        )

    @property
    def has_many_classes(self) -> bool:
        """A guess at size; no bound rests on it."""
        own = held(self.classes)
        return own is not None and own.named is not None and own.count > MANY_CLASSES

    @cached_property
    def no_permutation(self) -> Obstacle | None:
        """What keeps the model from being a permutation with one `Min` or `Max` as its objective. It is a guess."""
        if isinstance(self.factoring, Obstacle):
            return self.factoring
        if (
            len(self.factoring.levels.hubs) != 1
            or self.factoring.levels.highest == math.inf
            or self.probe.layout.palette
        ):
            return Obstacle("the lack of one Min or Max of bounded numbers as the objective")
        found = windows(self.factoring.outline)
        if isinstance(found, Obstacle):
            return found
        return None if found.all_differ else Obstacle("items that may share a place")

    @cached_property
    def sharing(self) -> Sharing | Obstacle:
        return self.classes if isinstance(self.classes, Obstacle) else sharing(self.classes)

    @cached_property
    def numbered_costs(self) -> NumberedCosts | Obstacle:
        return self.classes if isinstance(self.classes, Obstacle) else numbered_costs(self.classes)

    @cached_property
    def merged(self) -> Merged | Obstacle:
        return self.classes if isinstance(self.classes, Obstacle) else merged(self.classes)

    @cached_property
    def short_cycles(self) -> ShortCycles | Obstacle:
        if not any(len(x.sets) == 1 and x.sets[0].domain.fields for x in self.model.own_variables.values()):
            return Obstacle("the lack of variables on edges or arcs")
        return self.merged if isinstance(self.merged, Obstacle) else short_cycles(self.merged)

    @cached_property
    def switched_links(self) -> SwitchedLinks | Obstacle:
        return switched_links(self.probe)

    @cached_property
    def peak(self) -> Peak | Obstacle:
        return peak(self.probe)

    @property
    def has_only_plain_rows(self) -> bool:
        """Whether it has no conditions, and no lazy rows."""
        has_conditions = any(isinstance(one, Within | Together) for one in self.probe.definitions)
        return not (has_conditions or self.model.statement.lazy)

    @cached_property
    def comparisons(self) -> Comparisons | Obstacle:
        return comparisons(self.probe)

    @cached_property
    def turns(self) -> Turns | Obstacle:
        return turns(self.probe)

    @cached_property
    def pieces(self) -> Pieces | Obstacle:
        if not self.model.statement.structures:
            return Obstacle("the lack of graph constraints")
        return self.classes if isinstance(self.classes, Obstacle) else pieces(self.classes)

    @cached_property
    def is_huge(self) -> bool:
        """Whether only methods whose work is linear in the model will give answers in seconds."""
        return self.model.graph.n > HUGE

    @property
    def too_little_time(self) -> Obstacle | None:
        """For anything but the searches and the model itself."""
        is_short = self.is_huge and self.model.graph.n > VERTICES_A_SECOND * self.seconds
        return Obstacle("the short time for so large a graph") if is_short else None

    @property
    def has_a_specialist(self) -> bool:
        """Whether methods for its shape will outdo the general ones."""
        return not self.beyond_pairs or not self.no_permutation

    @property
    def least_cost(self) -> float:
        """In the probe's units: what the classes cost at least, and what the columns' bounds allow."""
        by_columns = -math.inf if self.probe.layout.palette else least_cost_of(self.probe)
        return by_columns if isinstance(self.classes, Obstacle) else max(by_columns, self.classes.least_cost)
