"""Charts: a run's progress, a grid of two choices, and a study's performance profile."""

from __future__ import annotations

import os
from collections.abc import Mapping
from typing import Any

import numpy as np

from chromip.core.arrays import Floats
from chromip.results.canvas import DASHES, FAINT, PALETTE, Shown, as_text, new_axes, saved, title_of


def draw_progress(result: Shown, path: str | os.PathLike[str] | None = None, *, ax: Any = None) -> Any:
    ax = new_axes(ax, (6.5, 4))
    history = [*result.stats["history"], (result.seconds, result.objective, result.bound)]
    for column, name in ((1, "answer"), (2, "bound")):
        points = np.array([(row[0], row[column]) for row in history if row[column] is not None]).reshape(-1, 2)
        ax.step(
            *points.T, where="post", label=name, color=PALETTE[column - 1], linestyle=DASHES[column - 1], marker="."
        )
    ax.set(xlabel="seconds", ylabel="objective", title=title_of(result))
    ax.spines[["top", "right"]].set_visible(False)
    ax.legend(frameon=False)
    return saved(ax, path)


def draw_table(result: Shown, frame: Any, path: str | os.PathLike[str] | None, *, ax: Any = None) -> Any:
    """A frame of text as a grid, with the cells that are in use shaded."""
    ax = new_axes(ax, (1.5 + 1.6 * frame.shape[1], 1 + 0.35 * frame.shape[0]))
    ax.pcolormesh(frame.to_numpy() != "", cmap="Blues", vmin=0, vmax=4, edgecolors=FAINT)
    for (row, column), cell in np.ndenumerate(frame.to_numpy()):
        ax.text(column + 0.5, row + 0.5, as_text(cell), ha="center", va="center", fontsize=8)
    ax.set_xticks(np.arange(frame.shape[1]) + 0.5, [*map(as_text, frame.columns)])
    ax.set_yticks(np.arange(frame.shape[0]) + 0.5, [*map(as_text, frame.index)])
    ax.set(xlabel=as_text(frame.columns.name), ylabel=as_text(frame.index.name), title=title_of(result))
    ax.invert_yaxis()
    return saved(ax, path)


def draw_profile(ratios: Mapping[str, Floats], path: str | os.PathLike[str] | None, *, ax: Any = None) -> Any:
    """Each contestant has, for each case, its time over the best time; infinite if it has no proof (Dolan and Moré)."""
    ax = new_axes(ax, (6.5, 4))
    widest = max([2.0, *(1.5 * ratio for own in ratios.values() for ratio in own[np.isfinite(own)])])
    for place, (name, own) in enumerate(ratios.items()):
        steps = np.r_[1, np.sort(own[np.isfinite(own)]), widest]
        style = {"color": PALETTE[place % len(PALETTE)], "linestyle": DASHES[place % len(DASHES)]}
        ax.step(steps, (own <= steps[:, None]).mean(axis=1), where="post", label=as_text(name), **style)
    ax.set_xscale("log", base=2)
    ax.set(xlabel="time, as a multiple of the best", ylabel="share of runs proved", xlim=(1, widest), ylim=(0, 1.02))
    ax.spines[["top", "right"]].set_visible(False)
    ax.legend(frameon=False, loc="lower right")
    return saved(ax, path)
