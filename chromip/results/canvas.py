"""What all pictures share: their colors, their figure and their file."""

from __future__ import annotations

import importlib.util
import io
import os
from typing import Any

from chromip.core.errors import UnsupportedError
from chromip.io.writing import atomically, check_destination

PICTURE_SUFFIXES = (".png", ".svg", ".pdf")
PALETTE = ("#0072B2", "#E69F00", "#009E73", "#CC79A7", "#56B4E9", "#D55E00", "#F0E442", "#332288")  # Okabe and Ito
MARKERS, DASHES = "osD^vP", ("solid", "dashed", "dotted", "dashdot")  # they tell apart what the palette cannot
FAINT, DARK = "#CCCCCC", "#444444"
Shown = Any  # a `Result`, which stands a floor above and draws itself with this module


def require_matplotlib() -> None:
    if importlib.util.find_spec("matplotlib") is None:
        raise UnsupportedError('Pictures need matplotlib. In the checkout, run `pip install ".[plot]"`.')


def new_axes(ax: Any, size: tuple[float, float]) -> Any:
    require_matplotlib()
    from matplotlib.backends.backend_agg import FigureCanvasAgg
    from matplotlib.figure import Figure

    class Picture(Figure):
        def _repr_png_(self) -> bytes:
            self.savefig(buffer := io.BytesIO(), format="png")
            return buffer.getvalue()

    # Not through pyplot, which would choose a backend and keep the figure for the whole process.
    return ax or FigureCanvasAgg(Picture(figsize=size, dpi=110, layout="constrained")).figure.add_subplot()


def saved(ax: Any, path: str | os.PathLike[str] | None) -> Any:
    if path is not None:
        with atomically(check_destination(path, PICTURE_SUFFIXES)) as temporary:
            ax.figure.savefig(temporary)
    return ax.figure


def as_text(label: Any) -> str:
    """A label as it is: matplotlib would read dollars as mathematics."""
    return "".join(letter if letter.isprintable() else "?" for letter in str(label)[:30]).replace("$", r"\$")


def title_of(result: Shown) -> str:
    if result.objective is None:
        return f"{as_text(result.problem)}: {result.status}"
    proof = "optimal" if result.status == "optimal" else f"{result.status}, bound {result.bound}"
    return as_text(result.problem) + f": {result.objective} ({proof})"
