"""Pictures of a link in an engineer's units."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING

import numpy as np

from pyforest._core.errors import held_warnings
from pyforest._core.validate import FloatArray, Numbers
from pyforest._forest.species import SpeciesEntry
from pyforest._plots.canvas import LABELS, add_legend, decibels, line_style, new_chart, new_figure, set_title
from pyforest._plots.pulse import POWER_AXIS, draw_powers
from pyforest._signal.channel import Channel
from pyforest._signal.pulse import Pulse
from pyforest._signal.taps import Taps

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_SPAN_DB = 70
_FEW_POINTS = 12


def draw_losses(swept: str, values: FloatArray, losses: Mapping[str, Numbers], title: str) -> Figure:
    """Each model's loss against depth or angle."""
    figure, axes = new_chart(title, LABELS[swept], LABELS["loss_db"])
    order = np.argsort(values)
    for index, (model, loss) in enumerate(losses.items()):
        marker = "os^DvP*X"[index] if len(values) <= _FEW_POINTS else None
        axes.plot(values[order], np.asarray(loss)[order], label=model, marker=marker, **line_style(index))
    return add_legend(figure)


def draw_pulse(pulse: Pulse, title: str) -> Figure:
    """A received pulse and its two parts."""
    figure, axes = new_chart(title, "time after the direct path (ns)", POWER_AXIS, xmargin=0)
    draw_powers(axes, pulse.time_ns, {"total": pulse.total, "coherent": pulse.coherent, "diffuse": pulse.diffuse})
    if (peak := float(decibels(pulse.total.max()))) > -math.inf:
        floor = float(decibels(np.min(pulse.total))) - 15
        axes.set_ylim(max(floor, peak - _SPAN_DB), peak + 3)
    return add_legend(figure)


def draw_channel(channel: Channel, taps: Taps | None, title: str) -> Figure:
    """The delay profile, where there is one, above the frequency correlation."""
    figure = new_figure(1 if taps is None else 2, size=(7.5, 4.8 if taps is None else 6.6))
    if taps is not None:
        _draw_taps(figure.axes[0], taps, channel)
    _draw_correlation(figure.axes[-1], channel)
    set_title(figure.axes[0], title)
    return figure


def _draw_taps(axes: Axes, taps: Taps, channel: Channel) -> None:
    """The diffuse taps and the direct path, with the channel's statistics."""
    shown = taps.diffuse >= taps.diffuse.max() * 10 ** (-_SPAN_DB / 10)
    marker = "." if shown.sum() < 100 else None
    delay_ns, level = taps.delay_ns[shown], decibels(taps.diffuse[shown])
    steps = np.diff(taps.delay_ns)
    if marker and not np.allclose(steps, steps[:1]):  # A curve through uneven taps would not be the profile's shape.
        axes.vlines(delay_ns, level.min() - 5, level, color="black", linewidth=0.8)
        axes.plot(delay_ns, level, ".", color="black", label="diffuse")
    else:
        axes.plot(delay_ns, level, marker=marker, label="diffuse", **line_style(0))
    if taps.coherent[0] > taps.power.max() * 10 ** (-_SPAN_DB / 10):
        axes.plot(0, decibels(taps.coherent[0]), "D", color="#D55E00", label="direct path")
    axes.set(xlabel="delay after the direct path (ns)", ylabel="tap power, relative to no forest (dB)")
    axes.legend(
        title=f"mean delay {channel.mean_delay_ns:.3g} ns, RMS spread {channel.rms_delay_spread_ns:.3g} ns\n"
        f"K factor {channel.k_factor_db:.1f} dB",
        loc="upper right",
    )


def _draw_correlation(axes: Axes, channel: Channel) -> None:
    bandwidth, spread = channel.coherence_bandwidth_mhz, channel.rms_delay_spread_ns
    natural = 1e3 / (2 * math.pi * spread) if 0 < spread < math.inf else math.inf
    scales = [scale for scale in (bandwidth, natural) if scale < math.inf] or [1.0]
    offset = np.geomspace(min(*scales, 10) / 100, min(max(scales) * 5, max(1e4, 1.5 * scales[0])), 100)
    with held_warnings():  # An error that would be warned of is too small to see.
        axes.semilogx(offset, np.abs(channel.correlation(offset)), **line_style(0))
    if bandwidth < math.inf:
        axes.plot(bandwidth, 0.5, "o", color="#D55E00", label=f"coherence bandwidth {bandwidth:,.5g} MHz")
        axes.legend(loc="lower left")
    axes.set(xlabel="frequency offset (MHz)", ylabel="magnitude of the correlation", ylim=(0, 1.05), xmargin=0)


def draw_species(entries: Sequence[SpeciesEntry]) -> Figure:
    """Each parameter of some rows against their frequency."""
    figure = new_figure(2, 2, size=(7.5, 6))
    labels = {
        "extinction_per_m": "extinction (per m)",
        "albedo": "albedo",
        "forward_fraction": "forward fraction",
        "lobe_width_deg": "lobe width (degrees)",
    }
    for axes, (name, label) in zip(figure.axes, labels.items(), strict=True):
        for in_leaf, style in ((True, "o"), (False, "x")):
            if forests := [entry.forest for entry in entries if entry.in_leaf == in_leaf]:
                points = [(forest.frequency_ghz, getattr(forest, name)) for forest in forests]
                state = "in leaf" if in_leaf else "out of leaf"
                axes.semilogx(*zip(*points, strict=True), style, fillstyle="none", label=state)
        axes.set(xlabel="frequency (GHz)", ylabel=label, xlim=(1, 100), ylim=(0, None))
    names = {entry.name for entry in entries}
    figure.suptitle(names.pop() if len(names) == 1 else "The tabulated forests")
    figure.legend(*figure.axes[0].get_legend_handles_labels(), loc="outside lower center", ncols=2, frameon=False)
    return figure
