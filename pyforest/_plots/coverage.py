"""A coverage map, beside the canopy that shaped it or as an overlay."""

from __future__ import annotations

import math
import re
import textwrap
from collections import Counter
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from pyforest._core.validate import FINITE, describe, real_vector
from pyforest._plots.canvas import COVER_COLOURS, new_figure, picture_bytes, set_title

if TYPE_CHECKING:
    from matplotlib.artist import Artist
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_MOST_PIXELS, _MOST_NAMES = 1000, 40
_CONTOUR_POINTS = 250
_PANEL_INCHES = 4.7
_UNKNOWN = ("unknown", "#B4B4B4")
_NO_ANSWER = ("no answer", "#F4D9E6")
_NO_SIGNAL = ("no signal", "#000000")
_BEYOND_REACH = ("beyond reach", "#FFFFFF")
_MAST = "#D55E00"
_OVERLAY_OPACITY = 180
_DARKEST = 0.15  # Darker shades would pass for no signal.
_CONTOUR = "#8C5A2B"
_THRESHOLD = "#FF2D55"
_LOSS_RANGE_DB, _LEVEL_RANGE_DBM = (60.0, 160.0), (-140.0, -40.0)
_DEEPEST_SHADE = 0.4
_LABEL_BOX = {"facecolor": "white", "edgecolor": "none", "alpha": 0.8, "pad": 0.5}


class MapCells(NamedTuple):
    """What a map shows. Row 0 is southmost, and a value that is NaN is unknown."""

    values: NDArray[Any]
    label: str
    title: str
    higher_is_better: bool = False
    no_answer: Any = False
    beyond_reach: Any = False
    threshold: float | None = None
    colour_range: Sequence[float] | None = None
    credit: str | None = None

    @property
    def scale(self) -> Any:
        """From values to colours. The usual range stretches to hold the threshold."""
        from matplotlib import cm, colormaps, colors

        usual, shades = _LEVEL_RANGE_DBM if self.higher_is_better else _LOSS_RANGE_DB, colormaps["viridis"]
        held = usual if self.threshold is None else (*usual, self.threshold)
        ordered = shades(np.linspace(_DARKEST, 1, 256))[:: 1 if self.higher_is_better else -1]
        low, high = self.colour_range or (min(held), max(held))
        return cm.ScalarMappable(colors.Normalize(low, high), colors.ListedColormap(ordered))

    @property
    def blanks(self) -> dict[tuple[str, str], NDArray[np.bool_]]:
        """The cells that have no value to show, under the name and colour of each cause."""
        values, unanswered, beyond = np.broadcast_arrays(self.values, self.no_answer, self.beyond_reach)
        no_signal = (values == (-np.inf if self.higher_is_better else np.inf)) & ~unanswered
        unknown = ~(np.isfinite(values) | no_signal | unanswered | beyond)
        return {_UNKNOWN: unknown, _NO_ANSWER: unanswered, _NO_SIGNAL: no_signal, _BEYOND_REACH: beyond}


def checked_colour_range(ends: Any) -> Sequence[float] | None:
    """The ends of a colour bar, or None for the usual ones."""
    pair = None if ends is None else real_vector("colour_range_db", ends, FINITE).tolist()
    if pair is not None and (len(pair) != 2 or pair[0] >= pair[1]):
        order = "two numbers, the lower first"
        raise ValueError(f"colour_range_db= (--colour-range-db) must be {order}, got {describe(ends)}")
    return pair


def draw_coverage(
    cells: MapCells,
    bounds_m: Sequence[float],
    masts_m: Mapping[str, Sequence[float]],
    best_server: ArrayLike | None = None,
    points_m: Sequence[tuple[str, float, float]] = (),
    **site: Any,
) -> Figure:
    """Bounds are (west, south, east, north), and `site` is for `draw_canopy`. Each panel shows the map and the masts.

    `best_server` is an index into the masts, or negative, and has a panel of its own.
    """
    ground_m, threshold, credit = site.get("ground_m"), cells.threshold, cells.credit
    places = np.array([place[:2] for place in masts_m.values()], float)
    view = (*np.minimum(bounds_m[:2], places.min(axis=0)), *np.maximum(bounds_m[2:], places.max(axis=0)))
    shape = float(np.clip((view[3] - view[1]) / (view[2] - view[0]), 0.35, 1.5))
    panels = 2 if best_server is None else 3
    figure = new_figure(1, panels, size=(3 + 5 * panels, _PANEL_INCHES * shape + 1.5))
    canopy_axes, map_axes, *server_axes = figure.axes
    keys = draw_canopy(canopy_axes, view, **site) + _draw_values(map_axes, cells, bounds_m)
    is_named = len(places) > 1 or best_server is not None
    mast, _ = (_draw_masts(axes, masts_m, [_MAST] * len(places), is_named) for axes in (canopy_axes, map_axes))
    keys += _draw_points(map_axes, points_m)
    for axes in server_axes:
        served = np.where(cells.values >= (-np.inf if threshold is None else threshold), np.asarray(best_server), -1)
        _draw_servers(axes, served, bounds_m, masts_m)
        set_title(axes, "Best server" + ", where the threshold is met" * (threshold is not None))
        axes.tick_params(labelleft=False)
    for axes in (map_axes, *server_axes):
        if ground_m is not None:
            _shade_relief(axes, ground_m, site["canopy_bounds_m"], view)
        _frame(axes, view)
        axes.set_ylabel("")
    named = {key.get_label(): key for key in (mast, *keys)}
    figure.legend(handles=list(named.values()), loc="outside lower center", ncols=len(named), fontsize=9, frameon=False)
    set_title(canopy_axes, "Canopy" if ground_m is None else "Canopy and ground")
    set_title(map_axes, "Coverage")
    figure.suptitle(cells.title, parse_math=False, wrap=True)
    if credit:
        # Hung from the axis's label, it is given room by the layout.
        below: dict[str, Any] = {"xycoords": ("axes fraction", canopy_axes.xaxis.label), "textcoords": "offset points"}
        canopy_axes.annotate(credit, (0, 0), (0, -4), va="top", fontsize=8, color="#555555", parse_math=False, **below)
    return figure


def paint_overlay(cells: MapCells) -> tuple[NDArray[np.uint8], bytes]:
    """Each cell's colour and opacity, and a legend as a PNG file. Cells under the threshold are clear."""
    from matplotlib.colors import to_rgba_array

    values, label, threshold, scale, kinds = cells.values, cells.label, cells.threshold, cells.scale, cells.blanks
    colours, (low, high) = scale.to_rgba(values, bytes=True), scale.get_clim()
    is_clear = kinds.pop(_BEYOND_REACH).copy()
    if threshold is not None:
        is_clear |= kinds.pop(_NO_SIGNAL) | ((values < threshold) & ~kinds[_NO_ANSWER])
    for (_, colour), chosen in kinds.items():
        colours[chosen] = np.round(255 * to_rgba_array(colour))
    colours[..., 3] = np.where(is_clear, 0, _OVERLAY_OPACITY)

    keys = [_key(*kind) for kind, chosen in kinds.items() if chosen.any()]
    credits = textwrap.wrap(cells.credit or "", 52)  # Matplotlib's own takes text between dollars for mathematics.
    figure = new_figure(size=(3.8, 1.1 + 0.25 * bool(keys) + 0.2 * (threshold is not None) + 0.16 * len(credits)))
    is_cut = threshold is not None and low <= threshold < high
    bar = figure.colorbar(scale, cax=figure.axes[0], orientation="horizontal", extend="max" if is_cut else "both")
    bar.ax.set_xlim(threshold if is_cut else low, high)
    if threshold is not None:
        label += f"\nclear under {threshold:.4g} dBm"
    bar.set_label("\n".join([label, *credits]), parse_math=False, fontsize=9)
    bar.ax.tick_params(labelsize=9)
    bar.ax.grid(visible=False)
    figure.suptitle(cells.title, parse_math=False, fontsize=9, wrap=True)
    if keys:
        figure.legend(handles=keys, loc="outside lower center", ncols=len(keys), fontsize=8, frameon=False)
    return colours, picture_bytes(figure, Path("legend.png"))


def class_legend(title: str, keys: Mapping[str, str], credit: str | None) -> bytes:
    """A PNG file, from each class's words and its colour."""
    credits = textwrap.wrap(credit or "", 60)
    figure = new_figure(size=(3.8, 0.6 + 0.2 * len(keys) + 0.16 * len(credits)))
    figure.axes[0].set_axis_off()
    figure.axes[0].legend(handles=[_key(*key) for key in keys.items()], loc="center", fontsize=9, frameon=False)
    figure.suptitle(title, parse_math=False, fontsize=9, wrap=True)
    figure.supxlabel("\n".join(credits), parse_math=False, fontsize=7)
    return picture_bytes(figure, Path("legend.png"))


def _draw_masts(axes: Axes, masts_m: Mapping[str, Sequence[float]], colours: Sequence[Any], is_named: bool) -> Artist:
    """The names of sectors that share a place are stacked. A name is framed in its mast's own colour, if any."""
    named = Counter[tuple[float, float]]()
    for (name, (x, y, *_)), colour in zip(masts_m.items(), colours, strict=True):
        style: dict[str, Any] = {"color": colour, "markeredgecolor": "white", "markersize": 11, "clip_on": False}
        (mast,) = axes.plot(x, y, "^", label="masts" if len(masts_m) > 1 else "mast", zorder=6, **style)
        if is_named:
            box = _LABEL_BOX | ({} if colour == _MAST else {"edgecolor": colour, "linewidth": 2, "alpha": 1, "pad": 2})
            tag: dict[str, Any] = {"textcoords": "offset points", "ha": "center", "fontsize": 8, "bbox": box}
            above = 0, 11 + 14 * named[x, y]
            axes.annotate(name, (x, y), above, zorder=7, parse_math=False, annotation_clip=False, **tag)
            named[x, y] += 1
    return mast


def _draw_points(axes: Axes, points_m: Sequence[tuple[str, float, float]]) -> list[Artist]:
    if not points_m:
        return []
    for name, x, y in points_m if len(points_m) <= _MOST_NAMES else ():
        tag: dict[str, Any] = {"textcoords": "offset points", "ha": "center", "fontsize": 6, "bbox": _LABEL_BOX}
        axes.annotate(name, (x, y), (0, 5), zorder=5, parse_math=False, **tag)
    _, x_m, y_m = zip(*points_m, strict=True)
    style: dict[str, Any] = {"color": "white", "markeredgecolor": "black", "markersize": 4.5, "zorder": 5.5}
    return [*axes.plot(x_m, y_m, "o", label="places", **style)]


def _draw_servers(axes: Axes, served: NDArray[Any], bounds: Sequence[float], masts_m: Mapping[str, Any]) -> None:
    """Each mast's cells, in the colour of its marker."""
    from matplotlib import colormaps

    palette = colormaps["tab20"]([*range(0, 14, 2), 16, 18, *range(1, 14, 2), 17, 19])  # The strong first, and no grey.
    colours = palette[np.arange(len(masts_m)) % len(palette)]
    served, extent = _in_view(served, bounds, bounds)
    paint = np.where(served[..., np.newaxis] < 0, 0, colours[served])
    axes.imshow(paint, origin="lower", extent=extent, interpolation="nearest")
    _draw_masts(axes, masts_m, list(map(tuple, colours)), is_named=True)


def draw_canopy(
    axes: Axes, view: Sequence[float], canopy_m: Any, canopy_bounds_m: Any, ground_m: Any = None, cover: Any = None
) -> list[Artist]:
    """Heights from above, with a colour bar, a scale bar, relief and contours. Gives the keys for a legend.

    `view` is the part to show, and `ground_m` is at the cells' corners.
    """
    heights, extent = _in_view(canopy_m, bounds_m := canopy_bounds_m, view)
    top = float(np.fmax.reduce(heights, axis=None, initial=1.0))
    image = axes.imshow(heights, cmap="Greens", vmin=0, vmax=top, origin="lower", extent=extent)
    _colour_bar(axes, image, "canopy height (m)")
    keys = _mark(axes, np.isnan(heights), extent, *_UNKNOWN)
    for name, cells in (cover or {}).items():
        if cells is not None:
            keys += _mark(axes, _in_view(cells, bounds_m, view)[0] > 0, extent, name, COVER_COLOURS[name])
    if ground_m is not None:
        _shade_relief(axes, ground_m, bounds_m, view)
        keys += _draw_ground(axes, ground_m, bounds_m, view)
    _frame(axes, view)
    return keys


def _span(count: int, low: float, high: float, start: float, stop: float) -> tuple[int, int]:
    """The first of `count` cells from `low` to `high` that is in view, and the one past the last. It is never empty."""
    first = int(np.clip(math.floor((start - low) / (high - low) * count), 0, count - 1))
    return first, int(np.clip(math.ceil((stop - low) / (high - low) * count), first + 1, count))


def _in_view(cells: NDArray[Any], bounds: Sequence[float], view: Sequence[float]) -> tuple[NDArray[Any], Any]:
    """The cells in view, thinned to what a picture can show, and their extent for `imshow`."""
    picked, extent = [], []
    for axis, count in enumerate(cells.shape[::-1]):
        low, high = bounds[axis], bounds[axis + 2]
        first, last = _span(count, low, high, view[axis], view[axis + 2])
        shown = min(last - first, _MOST_PIXELS)
        picked.append(first + ((np.arange(shown) + 0.5) * (last - first) / shown).astype(int))
        extent += [low + (high - low) * first / count, low + (high - low) * last / count]
    return cells[np.ix_(picked[1], picked[0])], tuple(extent)


def _shade_relief(axes: Axes, ground: NDArray[Any], bounds: Sequence[float], view: Sequence[float]) -> None:
    """Darken slopes that face away from a light in the north-west, and lighten the others. Level ground is clear."""
    north_west, extent = _in_view(ground[1:, :-1], bounds, view)
    fall = north_west - _in_view(ground[:-1, 1:], bounds, view)[0]
    # Full shade is for the site's steeper slopes, but never for less than 1 in 10.
    diagonal_m = math.sqrt(2) * (bounds[2] - bounds[0]) / (ground.shape[1] - 1)
    fall = np.nan_to_num(fall)
    shade = np.clip(fall / max(np.percentile(np.abs(fall), 98), 0.1 * diagonal_m), -1, 1)
    opacity = _DEEPEST_SHADE * np.maximum(shade, -shade / 2)
    axes.imshow(np.dstack([shade < 0] * 3 + [opacity]), origin="lower", extent=extent, zorder=0.5)


def _draw_ground(axes: Axes, ground: NDArray[Any], bounds: Sequence[float], view: Sequence[float]) -> list[Artist]:
    from matplotlib.lines import Line2D
    from matplotlib.ticker import MaxNLocator

    picked, places = [], []
    for axis, corners in enumerate(ground.shape[::-1]):
        first, last = _span(corners - 1, bounds[axis], bounds[axis + 2], view[axis], view[axis + 2])
        picked.append(np.unique(np.linspace(first, last, _CONTOUR_POINTS).round().astype(int)))
        places.append(np.linspace(bounds[axis], bounds[axis + 2], corners)[picked[-1]])
    elevations = np.ma.masked_invalid(ground[np.ix_(picked[1], picked[0])])
    if not elevations.count() or np.ptp(elevations.compressed()) < 0.1:
        return []
    levels = MaxNLocator(9, steps=[1, 2, 5, 10]).tick_values(elevations.min(), elevations.max())
    lines = axes.contour(*places, elevations, levels, colors=_CONTOUR, linewidths=0.7, linestyles="solid")
    for text in axes.clabel(lines, fmt="%g", fontsize=7, inline=False):
        text.set(bbox=_LABEL_BOX, clip_on=True)
    return [Line2D([], [], color=_CONTOUR, linewidth=0.7, label=f"ground, every {levels[1] - levels[0]:.3g} m")]


def _draw_values(axes: Axes, cells: MapCells, bounds: Sequence[float]) -> list[Artist]:
    from matplotlib.lines import Line2D

    kinds = {kind: _in_view(chosen, bounds, bounds)[0] for kind, chosen in cells.blanks.items()}
    unanswered, no_signal = kinds[_NO_ANSWER], kinds[_NO_SIGNAL]
    (values, extent), scale, threshold = _in_view(cells.values, bounds, bounds), cells.scale, cells.threshold
    values = np.where(unanswered, np.nan, values)
    finite, (low, high) = values[np.isfinite(values)], scale.get_clim()
    if finite.size:
        image = axes.imshow(values, scale.cmap, scale.norm, origin="lower", extent=extent, interpolation="nearest")
        beyond = ("neither", "min", "max", "both")[int(finite.min() < low) + 2 * int(finite.max() > high)]
        bar = _colour_bar(axes, image, cells.label, beyond)
    keys = [key for kind, chosen in kinds.items() for key in _mark(axes, chosen, extent, *kind)]
    if threshold is None or not finite.size:
        return keys
    # The edge of a patch with no signal or no answer is a part of the contour.
    margin = np.where(no_signal | unanswered, -1.0, (values - threshold) * (1 if cells.higher_is_better else -1))
    margin = np.ma.masked_invalid(margin)
    note = "every known cell meets it" if margin.min() >= 0 else "no cell meets it" if margin.max() < 0 else ""
    if not note:
        # Repeating the outer cells carries the line to the map's edge.
        x = _centres_and_ends(extent[0], extent[1], values.shape[1])
        y = _centres_and_ends(extent[2], extent[3], values.shape[0])
        padded = np.ma.masked_invalid(np.pad(margin.filled(np.nan), 1, mode="edge"))
        axes.contour(x, y, padded, [0], colors=_THRESHOLD, linewidths=1)
    if low <= threshold <= high:
        bar.ax.axhline(threshold, color=_THRESHOLD, linewidth=2)
    unit = "".join(re.findall(r" \((\w+)\)$", cells.label))
    name = f"threshold, {threshold:.4g} {unit}".rstrip() + (note and f": {note}")
    return [*keys, Line2D([], [], color=_THRESHOLD, label=name)]


def _centres_and_ends(low: float, high: float, count: int) -> NDArray[Any]:
    return low + (high - low) * np.clip((np.arange(count + 2) - 0.5) / count, 0, 1)


def _colour_bar(axes: Axes, image: Any, label: str, beyond: str = "neither") -> Any:
    bar = axes.figure.colorbar(image, cax=axes.inset_axes((1.03, 0, 0.04, 1)), extend=beyond)
    bar.set_label(label, parse_math=False)
    return bar


def _mark(axes: Axes, cells: NDArray[Any], extent: Any, name: str, colour: str) -> list[Artist]:
    """Paint some cells in one flat colour."""
    from matplotlib.colors import ListedColormap

    if not cells.any():
        return []
    paint = np.ma.masked_equal(cells.astype(np.uint8), 0)
    axes.imshow(paint, ListedColormap([colour]), origin="lower", extent=extent, interpolation="nearest", zorder=1)
    return [_key(name, colour)]


def _key(name: str, colour: str) -> Artist:
    from matplotlib.patches import Patch

    return Patch(facecolor=colour, edgecolor="#777777", linewidth=0.5, label=name)


def _frame(axes: Axes, view: Sequence[float]) -> None:
    """Map axes with whole coordinates, and a scale bar of a round length."""
    from mpl_toolkits.axes_grid1.anchored_artists import AnchoredSizeBar  # type: ignore[import-untyped]

    west, south, east, north = view
    axes.grid(visible=False)
    axes.set(xlim=(west, east), ylim=(south, north), aspect="equal", xlabel="east (m)", ylabel="north (m)")
    axes.ticklabel_format(style="plain", useOffset=False)
    axes.locator_params(axis="x", nbins=int(np.clip(5 * (east - west) / (north - south), 1, 5)))
    axes.tick_params(labelsize=9)
    most = (east - west) / 4
    decade = 10.0 ** math.floor(math.log10(most))
    length = decade * (5 if most >= 5 * decade else 2 if most >= 2 * decade else 1)
    text = f"{length / 1000:g} km" if length >= 1000 else f"{length:g} m"
    bar = AnchoredSizeBar(axes.transData, length, text, "lower left", pad=0.3, borderpad=0.5, sep=3)
    bar.size_bar.get_children()[0].set_linewidth(2.5)
    bar.patch.set(alpha=0.85, edgecolor="none")
    axes.add_artist(bar)
