"""The figures: heat maps of multipliers, and worst-case functions with their iterates."""

from collections.abc import Mapping, Sequence
from fractions import Fraction

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import LogNorm
from matplotlib.figure import Figure

from verifiedpep._explain.interpolants import Interpolant
from verifiedpep._explain.multipliers import Table, short
from verifiedpep._explain.notation import nearest_decimal
from verifiedpep._explain.simplex import Array
from verifiedpep._typeset import plot_text

_LABELS = 24
"""The most names on an axis, or beside points."""

_DECADES = 6
"""Weights this many powers of ten below the largest share the palest colour."""


def _panels(count: int, width: float, height: float) -> tuple[Figure, list[Axes]]:
    columns = min(count, 3)
    rows = -(-count // columns)
    figure = Figure(figsize=(width * columns, height * rows), layout="constrained")
    return figure, [figure.add_subplot(rows, columns, k + 1) for k in range(count)]


def _label(name: str) -> str:
    return plot_text(name if len(name) <= 16 else name[:15] + "…")


def _ticks(names: Sequence[str]) -> tuple[range, list[str]]:
    places = range(0, len(names), -(-len(names) // _LABELS))
    return places, [_label(names[k]) for k in places]


def heat_maps(tables: Mapping[str, Table], points: Mapping[str, list[str]]) -> Figure:
    """The size of each weight, on a logarithmic scale. A pair that is not used stays white."""
    figure, panels = _panels(len(tables), 6.4, 5.4)
    for axes, (title, table) in zip(panels, tables.items(), strict=True):
        names = points[title]
        sizes = np.array([[_size(table.get((i, j))) for j in names] for i in names])
        top = np.nanmax(sizes) if table else 1.0
        least = np.clip(np.nanmin(sizes) if table else 0, top / 10**_DECADES, top / 10)
        scale = LogNorm(least / 2, top)
        image = axes.imshow(np.maximum(sizes, least), cmap="Blues", norm=scale)
        figure.colorbar(image, ax=axes, label="weight", shrink=0.85)
        axes.set_xticks(*_ticks(names), rotation=90 if len(names) > 12 else 0)
        axes.set_yticks(*_ticks(names))
        axes.set(xlabel="j", ylabel="i", title=plot_text(f"Weights on {title[:60]} at (i, j)"))
        for (i, j), weight in table.items() if len(names) <= 10 else ():
            row, column, text = names.index(i), names.index(j), short(weight).text
            colour = "white" if scale(sizes[row, column]) > 0.6 else "black"
            text = text if len(text) <= 7 else nearest_decimal(weight, 2)
            axes.text(column, row, text, ha="center", va="center", color=colour, fontsize=8)
    return figure


def _size(weight: Fraction | None) -> float:
    return np.nan if weight is None else max(float(min(abs(weight), Fraction(10**300))), 1e-300)


def functions_and_iterates(
    title: str,
    functions: Mapping[str, Interpolant],
    iterates: Mapping[str, Array],
    minimisers: Mapping[str, Array],
) -> Figure:
    """A graph or a contour plot of each function, with the run on it."""
    figure, panels = _panels(len(functions), 7, 5)
    figure.suptitle(plot_text(title), fontsize=10, wrap=True)
    marked = {**minimisers, **iterates}
    points = np.array(list(marked.values()))
    low, high = points.min(axis=0), points.max(axis=0)
    margin = (high - low).max() / 6 or 1.0
    for axes, (name, function) in zip(panels, functions.items(), strict=True):
        if function.dimension == 1:
            grid = np.union1d(np.linspace(low[0] - margin, high[0] + margin, 300), points)
            axes.plot(grid, [function(x) for x in grid], label=_label(name))
            spots = {k: (x[0], function(x)) for k, x in marked.items()}
            axes.set(xlabel="x", ylabel=f"{_label(name)}(x)")
        else:
            xs, ys = np.linspace(low - margin, high + margin, 36).T
            heights = np.ma.masked_invalid([[function((x, y)) for x in xs] for y in ys])
            filled = axes.contourf(xs, ys, heights, levels=20, cmap="Blues", alpha=0.8)
            figure.colorbar(filled, ax=axes, label=f"{_label(name)}(x)", shrink=0.8)
            spots = {k: (x[0], x[1]) for k, x in marked.items()}
            axes.set_aspect("equal")
        for names, style, label in ((iterates, "o:C1", "iterates"), (minimisers, "*k", "optimum")):
            if names:
                axes.plot(*zip(*(spots[k] for k in names), strict=True), style, label=label)
        _annotate(axes, spots)
        axes.legend(fontsize=9)
    return figure


def _annotate(axes: Axes, spots: Mapping[str, tuple[float, float]]) -> None:
    """Name each point that is far enough from those named before it. The last comes early."""
    spans = np.array([np.ptp(axes.get_xlim()), np.ptp(axes.get_ylim())])
    names, written = list(spots), list[Array]()
    for name in dict.fromkeys([*names[:2], names[-1], *names]):
        place = np.array(spots[name]) / spans
        if np.isfinite(place).all() and all(
            np.abs(place - other).max() > 0.04 for other in written
        ):
            written.append(place)
            axes.annotate(
                _label(name), spots[name], xytext=(0, 7), textcoords="offset points", ha="center"
            )


def criterion_along_run(title: str, criterion: Mapping[str, float], worst: float) -> Figure:
    figure, (axes,) = _panels(1, 7, 4.5)
    figure.suptitle(plot_text(title), fontsize=10, wrap=True)
    values = list(criterion.values())
    axes.plot(values, "o-", label="the criterion at each iterate")
    axes.axhline(worst, color="C1", linestyle="--", label=f"the worst case, {worst:.6g}")
    if values:
        axes.set_xticks(*_ticks(list(criterion)), rotation=90 if len(values) > 12 else 0)
    if min([*values, worst]) > 0 and max([*values, worst]) > 100 * min([*values, worst]):
        axes.set_yscale("log")
    elif min([*values, worst]) >= 0:
        axes.set_ylim(0, 1.1 * max([*values, worst]) or 1)
    axes.set(xlabel="iterate", ylabel="criterion")
    axes.legend(fontsize=9)
    return figure
