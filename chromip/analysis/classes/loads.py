"""A guess at what the classes have to share out evenly. Nothing is proved here."""

from __future__ import annotations

import numpy as np

from chromip.analysis.classes.classes import Classes
from chromip.core.arrays import Floats


def load_of(classes: Classes) -> Floats:
    """What each item weighs in a row of its class that most items are in, such as its population; or else 0."""
    rows = classes.rows
    on_items = rows.total(rows.item >= 0)
    load = np.zeros(rows.n)
    if len(on_items) and 2 * on_items.max() > rows.n:
        entries = np.flatnonzero((rows.row == on_items.argmax()) & (rows.item >= 0))
        load[rows.item[entries]] = np.abs(rows.weight[entries])
    return load
