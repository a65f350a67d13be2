"""What the figures share. A figure is a function of a study, and its docstring is its caption."""

from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from numpy.typing import ArrayLike

from caudate.papers.study import Study
from caudate.plot.style import BLACK, band

Drawing: TypeAlias = Callable[[Study], Figure]
Tabulation: TypeAlias = Callable[[Study], pd.DataFrame]


def spread(axes: Axes, x: ArrayLike, by_run: ArrayLike, **line: Any) -> None:
    """The median over runs, shaded between the quartiles. NaN marks a run with no value there."""
    low, centre, high = pd.DataFrame(np.asarray(by_run)).quantile([0.25, 0.5, 0.75]).to_numpy()
    band(axes, np.asarray(x), centre, low, high, **line)


def published(axes: Axes, x: ArrayLike, y: ArrayLike, colour: str = BLACK) -> None:
    axes.plot(
        x,
        y,
        "D",
        markersize=5.5,
        markerfacecolor="white",
        color=colour,
        label="published",
        zorder=5,
    )


def published_level(axes: Axes, y: float) -> None:
    axes.axhline(y, color=BLACK, linewidth=0.8, linestyle="--", label="published")


def quartiles_text(by_run: ArrayLike) -> str:
    low, centre, high = np.percentile(np.asarray(by_run), [25, 50, 75])
    return f"{centre:.0f} [{low:.0f}–{high:.0f}]"
