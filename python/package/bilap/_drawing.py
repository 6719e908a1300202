"""Charts and fields on the caller's matplotlib axes. Nothing else needs it, so it is imported late."""

import math
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np

from ._arrays import Array

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.image import AxesImage

DOTS_PER_INCH = 300
MOST_PIXELS = 5000
# By the number of corners, and the turn of the first.
MARKERS = {(16, 0.0): "o", (4, 0.5): "s", (3, 0.0): "^", (4, 0.0): "D", (3, 0.5): "v", (3, 0.25): ">"}


def axes_or_current(ax: "Axes | None") -> "Axes":
    """Return the given axes, or else pyplot's."""
    try:
        from matplotlib.axes import Axes
    except ImportError as cause:
        raise ImportError("drawing on axes needs matplotlib: pip install matplotlib") from cause
    if ax is None:
        from matplotlib import pyplot

        return pyplot.gca()
    if not isinstance(ax, Axes):
        raise ValueError(f"ax must be one matplotlib Axes, not {type(ax).__name__}")
    return ax


@dataclass(frozen=True)
class Chart:
    """One panel of a study's plots."""

    title: str
    """With its mathematics as matplotlib reads it."""
    notes: list[str]
    """What the marks beside its points stand for, and which preconditioner ran."""
    _variables: list[dict[str, Any]] = field(repr=False)
    _series: list[dict[str, Any]] = field(repr=False)

    @staticmethod
    def _of(described: dict[str, Any]) -> "Chart":
        return Chart(*(described[key] for key in ("title", "notes", "variables", "series")))

    def draw(self, ax: "Axes | None" = None, *, title: str | None = None, legend: bool = True) -> "Axes":
        """Draw it on these axes, or the current ones, and return them.

        An empty `title` leaves that off. The legend stands beside the axes, which ``layout="constrained"``
        makes room for. For one that several axes share, say ``legend=False`` and call ``Figure.legend``.
        """
        ax = axes_or_current(ax)
        is_log = np.array([variable["scale"] == "Log" for variable in self._variables])
        for series in self._series:
            _draw_series(ax, series, is_log)
        for name, axis, variable in zip("xy", (ax.xaxis, ax.yaxis), self._variables, strict=True):
            scale = "log" if variable["scale"] == "Log" else "linear"
            ax.set(**{f"{name}scale": scale, f"{name}label": variable["label"]})
            if variable["scale"] == "Count":
                ax.set(**{f"{name}lim": (0, 1.1 * axis.get_data_interval()[1])})
            if variable["ticks"]:
                axis.set_ticks(*zip(*variable["ticks"], strict=True))
                axis.set_ticks([], minor=True)
        ax.set_title(self.title if title is None else title, fontsize="medium", wrap=True)
        if legend and ax.get_legend_handles_labels()[0]:
            ax.legend(loc="upper left", bbox_to_anchor=(1, 1), frameon=False)
        return ax


def _draw_series(ax: "Axes", series: dict[str, Any], is_log: Any) -> None:
    brush = series["brush"]
    colour = tuple(channel / 255 for channel in brush["colour"])
    points = np.array(series["points"], dtype=float).reshape(-1, 2)
    points[((points <= 0) & is_log).any(axis=1)] = np.nan
    ax.plot(
        points[:, 0],
        points[:, 1],
        label=series["label"] or None,
        color=colour,
        linestyle=(0, (brush["dash"], 2.5)) if brush["dash"] else "-",
        marker=MARKERS[tuple(brush["shape"][:2])] if brush["shape"] else "",
        markerfacecolor="white" if brush["is_hollow"] else colour,
        markevery=math.ceil(len(points) / 16),
    )
    for x, low, high in series["spreads"]:
        ax.vlines(x, low, high, color=colour, linewidth=0.6)
    if series["failures"]:
        is_named = "not converged" in ax.get_legend_handles_labels()[1]
        x, y = zip(*series["failures"], strict=True)
        ax.plot(x, y, "x", color=colour, label=None if is_named else "not converged")
    for point, tag in series["tags"]:
        ax.annotate(tag, point, xytext=(0, 4), textcoords="offset points", ha="center", fontsize="small")


def pixels_of(ax: "Axes") -> list[int]:
    """Return how many pixels across and up fill the axes in print."""
    box = ax.get_window_extent()
    inches = (side / ax.figure.dpi for side in (box.width, box.height))
    return [min(max(math.ceil(DOTS_PER_INCH * side), 1), MOST_PIXELS) for side in inches]


def draw_field(ax: "Axes", grid: dict[str, Any], values: Array, colorbar: bool) -> "AxesImage":
    """Draw a field's values, which come in rows from the top."""
    from matplotlib.collections import PolyCollection
    from matplotlib.colors import LogNorm, Normalize

    (left, right), (bottom, top) = grid["bounds"]
    image = ax.imshow(
        values.reshape(grid["counts"][::-1]),
        origin="upper",
        extent=(left, right, bottom, top),
        norm=(LogNorm if grid["is_log"] else Normalize)(*grid["range"]),
        aspect="equal" if 0.1 < (right - left) / (top - bottom) < 10 else "auto",
    )
    if grid["cells"]:
        ax.add_collection(PolyCollection(grid["cells"], facecolors="none", edgecolors="w", linewidths=0.25))
    # The frame must not cover a boundary layer.
    across, up = 0.02 * (right - left), 0.02 * (top - bottom)
    ax.set(xlim=(left - across, right + across), ylim=(bottom - up, top + up))
    ax.set(xlabel=grid["labels"][0], ylabel=grid["labels"][1])
    ax.set_title(grid["title"], fontsize="medium", wrap=True)
    if colorbar:
        ax.figure.colorbar(image, ax=ax, label=grid["labels"][2])
    return image
