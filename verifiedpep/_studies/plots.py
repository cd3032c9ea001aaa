"""Pictures of a study. They are drawn in floats, and so illustrate the table without proving it."""

from __future__ import annotations

import math
import textwrap
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from verifiedpep._errors import InputError, unknown
from verifiedpep._exact.real import Interval, Real, is_infinite, is_number
from verifiedpep._studies.claims import VERDICTS
from verifiedpep._studies.formats import caption
from verifiedpep._studies.grid import Entry, cell_text
from verifiedpep._studies.row import Row
from verifiedpep._studies.sweep import Study
from verifiedpep._typeset import plot_text

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_VERDICT_COLOURS = ("#009e73", "#56b4e9", "#cccccc", "#d55e00")
_LEGEND_ENTRIES = 10
_TICKS = 13


def abscissa(study: Study, x: str | None = None) -> str:
    """The parameter to plot against: the one named, or else the first that varies."""
    names = [*study.grid.varying, *study.grid.axes]
    if not names:
        raise InputError("A plot needs a parameter.")
    if x is not None and x not in names:
        raise unknown("parameter", x, study.grid.axes)
    numeric = [name for name in study.grid.varying if _positions(study.grid.axes[name])]
    return x or [*numeric, *names][0]


def map_axes(study: Study) -> tuple[str, str]:
    if study.claim is None or len(study.grid.varying) < 2:
        raise InputError("A map of verdicts needs a claim, and two parameters that vary.")
    return study.grid.varying[0], study.grid.varying[1]


def curves(study: Study, rows: Sequence[Row], x: str | None) -> Figure:
    """The intervals against one parameter, with a curve for each value of the others."""
    from matplotlib import colormaps

    x = abscissa(study, x)
    axis, others = study.grid.axes[x], [name for name in study.grid.varying if name != x]
    numeric = _positions(axis)
    place = {id(entry): at for entry, at in zip(axis, numeric or range(len(axis)), strict=True)}
    series: dict[str, list[tuple[float, Row]]] = {}
    for row in rows:
        series.setdefault(cell_text(row._cell, others), []).append((place[id(row._cell[x])], row))

    figure, axes = _canvas(study, x, "worst case")
    stride = math.ceil(len(series) / _LEGEND_ENTRIES)
    for index, (label, points) in enumerate(series.items()):
        colour = f"C{index}" if stride == 1 else colormaps["viridis"](index / len(series))
        name = "" if index % stride else plot_text(label[:40] or "proved interval")
        _draw(axes, sorted(points, key=lambda point: point[0]), colour, name)
    if study.claim is not None:
        axes.plot([], [], "--", color="0.3", label="claim")
    if any(row.gaps for row in rows):
        axes.plot([], [], "v", color="0.3", label="upper bound, maybe not attained")
    refuted = [(place[id(r._cell[x])], _ends(r)[0]) for r in rows if r.verdict == "refuted"]
    if refuted:
        axes.plot(*zip(*refuted, strict=True), "x", color="red", label="refuted")

    if _is_wide([end for row in rows for end in _ends(row) if not math.isnan(end)]):
        axes.set_yscale("log")
    if numeric is None:
        axes.set_xticks(*_ticks(axis))
    elif _is_wide(numeric, 50):
        axes.set_xscale("log")
    elif all(isinstance(entry.value, int) for entry in axis):
        axes.locator_params("x", integer=True)
    axes.grid(alpha=0.25)
    figure.legend(loc="outside right center", frameon=False, fontsize="small")
    return figure


def _draw(axes: Axes, points: list[tuple[float, Row]], colour: Any, label: str) -> None:
    xs, rows = zip(*points, strict=True)
    lows, highs = zip(*map(_ends, rows), strict=True)
    marker = "v" if any(row.gaps for row in rows) else "o"
    axes.plot(xs, highs, marker=marker, markersize=3.5, linewidth=0.8, color=colour, label=label)
    axes.vlines(xs, lows, highs, color=colour, alpha=0.4, linewidth=3)
    claims = [_ends(row.claim)[1] if row.claim else math.nan for row in rows]
    axes.plot(xs, claims, "--" if len(xs) > 1 else "_", linewidth=1.6, color=colour, alpha=0.7)


def verdict_map(study: Study, rows: Sequence[Row]) -> Figure:
    """The verdicts over the first two parameters that vary; the worst over any others."""
    from matplotlib.colors import ListedColormap
    from matplotlib.patches import Patch

    x, y = map_axes(study)
    across, up = study.grid.axes[x], study.grid.axes[y]
    place = {id(entry): index for axis in (across, up) for index, entry in enumerate(axis)}
    worst = [[0] * len(across) for _ in up]
    for row in rows:
        i, j = place[id(row._cell[y])], place[id(row._cell[x])]
        worst[i][j] = max(worst[i][j], VERDICTS.index(row.verdict))

    figure, axes = _canvas(study, x, y)
    colours = ListedColormap(_VERDICT_COLOURS)
    lines = 0.5 if max(len(across), len(up)) <= 60 else 0
    edges = [[k - 0.5 for k in range(len(axis) + 1)] for axis in (across, up)]
    axes.pcolormesh(*edges, worst, cmap=colours, vmin=-0.5, vmax=3.5, ec="white", lw=lines)
    axes.set_xticks(*_ticks(across))
    axes.set_yticks(*_ticks(up))
    keys = [Patch(color=c, label=v) for c, v in zip(_VERDICT_COLOURS, VERDICTS, strict=True)]
    rest = ", ".join(study.grid.varying[2:])
    heading = plot_text(f"worst over {rest}") if rest else None
    figure.legend(handles=keys, title=heading, loc="outside right center", frameon=False)
    return figure


def _canvas(study: Study, x: str, y: str) -> tuple[Figure, Axes]:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(7.2, 4.4), layout="constrained")
    axes = figure.subplots()
    title = textwrap.wrap(study.title or caption(study), 70, max_lines=3)
    axes.set_title("\n".join(map(plot_text, title)), fontsize="medium")
    axes.set(xlabel=plot_text(x), ylabel=plot_text(y))
    return figure, axes


def _positions(axis: list[Entry]) -> list[float] | None:
    """The values as floats, if all of them are numbers."""
    values = [entry.value for entry in axis]
    if all(is_number(v) and not isinstance(v, str) and not is_infinite(v) for v in values):
        return [float(Real(value)) for value in values]
    return None


def _ticks(axis: list[Entry]) -> tuple[range, list[str]]:
    places = range(0, len(axis), math.ceil(len(axis) / _TICKS))
    return places, [plot_text(axis[place].label[:20]) for place in places]


def _ends(interval: Interval) -> tuple[float, float]:
    """An end that is infinite is not drawn."""
    low, high = (end if abs(end) < 1e300 else math.nan for end in interval.to_floats())
    return low, high


def _is_wide(values: Sequence[float], ratio: float = 10) -> bool:
    """Whether a logarithmic axis suits the values."""
    return bool(values) and 0 < ratio * min(values) < max(values)
