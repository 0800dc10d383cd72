"""The kinds of move. A new one is a file with a subclass of `Move`, and a line in `MOVES`."""

from __future__ import annotations

from chromip.analysis.facts import Facts
from chromip.analysis.rows.decisions import Decisions
from chromip.dsl.expansion.flat import Flat
from chromip.methods.general.local.moves.base import Move, Setting
from chromip.methods.general.local.moves.border import Border
from chromip.methods.general.local.moves.chain import Chain
from chromip.methods.general.local.moves.creep import Creep
from chromip.methods.general.local.moves.exchange import Exchange
from chromip.methods.general.local.moves.pivot import Pivot
from chromip.methods.general.local.moves.rank import Rank
from chromip.methods.general.local.moves.reassign import Reassign
from chromip.methods.general.local.moves.recombine import Recombine
from chromip.methods.general.local.moves.refill import Refill
from chromip.methods.general.local.moves.regrow import Regrow
from chromip.methods.general.local.moves.rejoin import Rejoin
from chromip.methods.general.local.moves.relink import Relink
from chromip.methods.general.local.moves.relocate import Relocate
from chromip.methods.general.local.moves.rename import Rename
from chromip.methods.general.local.moves.reorder import Reorder
from chromip.methods.general.local.moves.reroute import Reroute
from chromip.methods.general.local.moves.resequence import Resequence
from chromip.methods.general.local.moves.separate import Separate
from chromip.methods.general.local.moves.shift import Shift
from chromip.methods.general.local.moves.swap import Swap
from chromip.methods.general.local.moves.tour import Tour

MOVES: tuple[type[Move], ...] = (
    Tour, Resequence, Creep, Exchange, Reroute, Pivot, Regrow, Rank, Reorder, Rejoin, Relink, Separate, Border,
    Recombine, Reassign, Relocate, Shift, Swap, Chain, Refill, Rename,
)  # fmt: skip


def moves_for(facts: Facts, flat: Flat, decisions: Decisions) -> list[Move]:
    """The moves that suit a model. An earlier one may reserve columns, which the later ones then leave alone."""
    setting = Setting(facts, flat, decisions)
    for kind in MOVES:
        for move in kind.on(setting):
            setting.is_reserved[move.reserved] = True
            setting.moves.append(move)
    return setting.moves
