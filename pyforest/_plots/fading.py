"""The distribution of a fading level, and its course in time."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from pyforest._core.errors import held_warnings
from pyforest._core.validate import ComplexArray
from pyforest._files.writing.columns import for_how_long
from pyforest._plots.canvas import decibels, line_style, new_figure, set_title
from pyforest._signal.channel import Channel

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_MOST_DRAWN = 20_000


def draw_fading(
    channel: Channel,
    availability: float | None,
    bandwidth_mhz: float | None,
    series: tuple[ComplexArray, float] | None,
    title: str,
) -> Figure:
    """The distribution of level and, given gains as [time, tap] with their rate in hertz, one tone against time."""
    figure = new_figure(1 if series is None else 2, size=(7.5, 4.8 if series is None else 7))
    _draw_distribution(figure.axes[0], channel, availability, bandwidth_mhz)
    if series is not None:
        _draw_series(figure.axes[1], channel, availability, *series)
    set_title(figure.axes[0], title)
    return figure


def _draw_distribution(axes: Axes, channel: Channel, availability: float | None, bandwidth_mhz: float | None) -> None:
    rarest = min(1e-3, 1 - (availability or 0)) / 10
    outage = np.r_[np.geomspace(rarest, 0.2, 16), 0.35, 0.5, 0.65, 0.8, 0.9, 0.97, 0.995]
    for index, width in enumerate([0, bandwidth_mhz] if bandwidth_mhz else [0]):
        with held_warnings():  # The margin itself has been warned of.
            margin = np.asarray(channel.fade_margin_db(np.r_[1 - outage, availability or 0.5], bandwidth_mhz=width))
        label, style = f"{width:g} MHz" if width else "one tone", line_style(index)
        if availability:
            label += f": margin {margin[-1]:.1f} dB"
            axes.plot(-margin[-1], 100 * (1 - availability), "o", color=style["color"])
        axes.semilogy(-margin[:-1], 100 * outage, label=label, **style)
    axes.legend(
        title=f"K factor {channel.k_factor_db:.1f} dB{',' * bool(availability)}{for_how_long(availability)}",
        loc="upper left",
    )
    axes.set(xlabel="level, relative to the mean power (dB)", ylabel="time below this level (%)")
    axes.set_ylim(100 * rarest, 100)
    axes.yaxis.set_major_formatter("{x:g}")


def _draw_series(axes: Axes, channel: Channel, availability: float | None, gains: ComplexArray, rate_hz: float) -> None:
    level = decibels(np.abs(gains.sum(axis=1)) ** 2)
    # Of a long series, draw the lowest and highest level in each stretch, so that no fade is lost.
    starts = np.arange(0, len(level), len(level) // _MOST_DRAWN + 1)
    ends = np.c_[np.minimum.reduceat(level, starts), np.maximum.reduceat(level, starts)]
    marker = "." if len(level) < 50 else None
    axes.plot(np.repeat(starts / rate_hz, 2), ends.ravel(), color="black", lw=0.8, marker=marker, label="one tone")
    axes.axhline(-channel.loss_db, label="mean power", **line_style(3))
    if availability:
        planned = -channel.loss_db - float(channel.fade_margin_db(availability))
        axes.axhline(planned, label="mean less the tone's margin", **line_style(2))
    axes.set(xlabel="time (s)", ylabel="level, relative to no forest (dB)", xmargin=0)
    axes.legend(loc="lower center", bbox_to_anchor=(0.5, 1), ncols=3, frameon=False)
