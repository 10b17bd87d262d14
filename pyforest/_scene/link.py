"""One link through a scene."""

from __future__ import annotations

import math
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from pyforest._core.errors import held_warnings, warn
from pyforest._core.plausible import BUDGET
from pyforest._core.results import Tabular
from pyforest._core.units import DB_PER_E_FOLD, LIGHT_M_PER_NS
from pyforest._core.validate import Numbers, real_scalar
from pyforest._plots.scene import draw_link
from pyforest._scene.arrivals import Arrivals, solve_arrivals
from pyforest._scene.chance import SPREAD_DB, chance_of
from pyforest._scene.views import arrival_view, delay_view, plan_view, side_views
from pyforest._signal.channel import Channel, channel_of
from pyforest._site.air import link_added_db
from pyforest._site.ranges import EXTINCTION, GAP_REMEDY
from pyforest._site.site import Setting, check_outdoors
from pyforest._solve.coherent import FAINTEST, RESOLVED_DB, march_noise, unscattered
from pyforest._solve.diffuse import DiffusePower, delay_histogram, diffuse_power

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_NOTICED = 0.1


@dataclass(frozen=True, eq=False, repr=False)
class Link(Tabular):
    """The result of `Scene.link`. It prints as a short account of the loss.

    Powers are linear, relative to the same two antennas facing each other in free space.

    Attributes
    ----------
    loss_db : float
        The loss in excess of free space.
    error_db : float
        One standard error of that, from the random sampling. It is infinite if the power was too rare to sample,
        or if the loss is only a lower bound.
    path_loss_db : float
        With the free-space loss. The received level is the transmitted power, plus both peak gains, less this.
    coherent, diffuse, total : float
        The unscattered power, the power that the trees and the troposphere scatter, and their sum.
    ground_loss_db : float
        The loss of the same link with the trees taken away. It can be negative.
    foliage_depth_m : float
        How much of the straight line between the antennas is in forest.
    distance_m : float
        The length of that line.
    """

    loss_db: float
    error_db: float
    path_loss_db: float
    coherent: float
    diffuse: float
    total: float
    ground_loss_db: float
    foliage_depth_m: float
    distance_m: float
    _log_coherent: float = field(compare=False)
    _setting: Setting = field(compare=False)
    _tropospheric: float = field(default=0.0, compare=False)

    @cached_property
    def channel(self) -> Channel:
        """The wideband channel. Its delays are sampled when it is first read, which can take longer than the loss."""
        if not math.isfinite(self.loss_db):
            raise ValueError(f"this link has no channel, because its loss is {self.loss_db}")
        if self._is_bound:
            warn("this link's loss is only a lower bound, so its K factor, delays and fading cannot be trusted")
        elif self._tropospheric > _NOTICED * self.total:
            warn("troposcatter is in this link's K factor, but not in its delays, and it fades over seconds")
        return channel_of(delay_histogram(self._setting, self._log_coherent, self.diffuse, self._tropospheric))

    @cached_property
    def arrivals(self) -> Arrivals:
        """The diffuse power by angle of arrival and of departure. It is sampled when it is first read."""
        self._require_data()
        return solve_arrivals(self._setting, link_added_db(self._setting))

    def chance(self, threshold_dbm: float, *, budget_db: float, spread_db: float = SPREAD_DB) -> float:
        """The odds, from 0 to 1, that the real link's mean level reaches a threshold. See `Coverage.chance`."""
        level_dbm = real_scalar("budget_db", budget_db, BUDGET) - self.path_loss_db
        return float(chance_of(level_dbm, self.error_db, threshold_dbm, spread_db))

    @property
    def _is_bound(self) -> bool:
        if not (math.isinf(self.error_db) and self._setting.diffraction):
            return False
        return self.loss_db - self._setting.site.offset_db >= RESOLVED_DB - 1e-9

    def _require_data(self) -> None:
        if math.isnan(self.loss_db):
            raise ValueError("this link crosses a place where the rasters have no data, so it has no picture or angles")

    @cached_property
    def loss_range_db(self) -> tuple[float, float]:
        """`loss_db` with half and with twice every forest's extinction. Each is solved when first read, to 0.5 dB."""
        return _loss_db_scaled(self._setting, 0.5), _loss_db_scaled(self._setting, 2)

    def _columns(self) -> dict[str, float]:
        return {name: getattr(self, name) for name in self.__match_args__ if not name.startswith("_")}

    def __repr__(self) -> str:
        return "<Link whose ends could not be placed>" if math.isnan(self.distance_m) else self._report()

    def _report(self, loss_range: str = "") -> str:
        coherent_db = -DB_PER_E_FOLD * self._log_coherent
        diffuse_db = -10 * math.log10(self.diffuse) if self.diffuse else math.inf
        carrier, share = max(("coherent", self.coherent), ("diffuse", self.diffuse), key=lambda pair: pair[1])
        verdict = f"The {carrier} part carries {share / self.total if self.total else 1:.0%} of the power."
        if self._tropospheric > self.total / 2:
            verdict = f"Troposcatter carries {self._tropospheric / self.total:.0%} of the power on a median day."
        if not math.isfinite(self.loss_db):
            verdict = "The rasters have no data on the way." if math.isnan(self.loss_db) else "No power arrives."
        elif self._is_bound:
            verdict = "The loss is at least this: the solver resolves no more."
        is_ray = not self._setting.diffraction
        rows = (
            ("free space", float(free_space_db(self.distance_m, self._setting.frequency_ghz)), ""),
            ("ground", self.ground_loss_db, "" if is_ray else "and air, with the trees taken away"),
            ("coherent part", coherent_db, "with the ground's loss" + ", as a straight ray" * is_ray),
            ("diffuse part", diffuse_db, ""),
            ("both, in excess", self.loss_db, f"{loss_range}standard error {self.error_db:.2f} dB"),
            ("path loss", self.path_loss_db, ""),
        )
        title = f"A link of {self.distance_m:,.1f} m at {self._setting.frequency_ghz:g} GHz"
        lines = [f"{title}, with {self.foliage_depth_m:,.1f} m of foliage on the straight line"]
        for label, value, remark in (row for row in rows if self.diffuse or row[0] != "diffuse part"):
            lines.append(f"  {label:<16}{round(value, 2) + 0.0:8.2f} dB   {remark}".rstrip())
        return "\n".join([*lines, verdict])

    def plot(self) -> Figure:
        """Draw the link from the side, with the coherent field, and from above. Sketch its delays and arrivals."""
        self._require_data()
        setting, loss = self._setting, f"{'at least ' * self._is_bound}{self.path_loss_db:.1f} dB"
        title = f"{setting.frequency_ghz:g} GHz over {self.distance_m:,.0f} m: a path loss of {loss}"
        delays = delay_view(setting, self.coherent, self.diffuse - self._tropospheric)
        return draw_link(side_views(setting), plan_view(setting), delays, arrival_view(setting), title)


def solve_link(setting: Setting) -> Link:
    """Find the coherent and the diffuse part."""
    for name, end in ("tx", setting.tx), ("rx", setting.rx):
        check_outdoors(setting.site, name, end.position_m)
    foliage_m, ground_db = foliage_and_ground(setting)
    if math.isnan(foliage_m):
        nan = math.nan
        return Link(nan, nan, nan, nan, nan, nan, nan, nan, setting.distance_m, nan, setting)
    log_coherent, tropospheric = unscattered(setting)
    if setting.diffraction:
        ground_db = bare_loss_db(setting, None if setting.site.tallest_m else (log_coherent, tropospheric))
    diffuse = diffuse_power(setting, max(math.exp(log_coherent) + tropospheric, faintest_power(setting)))
    return link_of(setting, log_coherent, tropospheric, diffuse, ground_db, foliage_m)


def bare_loss_db(setting: Setting, known: tuple[float, float] | None = None) -> float:
    """The wave's with the trees taken away, before the air's."""
    log_coherent, tropospheric = known or unscattered(setting, bare=True)
    return min(-10 * math.log10(math.exp(log_coherent) + tropospheric), RESOLVED_DB)


def foliage_and_ground(setting: Setting) -> tuple[float, float]:
    """The straight line's depth of foliage, and its loss to the ground. Over a gap in the data they are NaN."""
    _, foliage_m, ground_db = (float(part[0]) for part in setting.straight_line)
    if math.isnan(foliage_m):
        warn(f"this link crosses a place where the rasters have no data, so its loss is NaN; {GAP_REMEDY}")
    return foliage_m, ground_db


def faintest_power(setting: Setting) -> float:
    """The least that the solver resolves, before the air's loss."""
    return FAINTEST if setting.diffraction else 0.0


def link_of(
    setting: Setting,
    log_coherent: float,
    tropospheric: float,
    estimate: DiffusePower,
    ground_db: float = math.nan,
    foliage_m: float = math.nan,
) -> Link:
    """The parts added in power, bounded by what the solver resolves, and then given the air's loss."""
    (diffuse, error_db), faintest = estimate, faintest_power(setting)
    added_db, diffuse = link_added_db(setting), diffuse + tropospheric
    ground_db += added_db
    if math.exp(log_coherent) + diffuse < faintest:
        warn(
            f"this link loses more than the {RESOLVED_DB:g} dB that the solver can resolve, so loss_db is a lower "
            "bound, and error_db is inf"
        )
        log_coherent, error_db = math.log(faintest - diffuse), math.inf
    elif setting.diffraction and diffuse < math.exp(log_coherent) < (noise := min(march_noise(setting), 1e-6)):
        warn(
            f"over so many wavelengths, a loss of more than {-10 * math.log10(noise):.0f} dB may be the solver's own "
            "noise, so the true loss may be higher"
        )
    log_total = float(np.logaddexp(log_coherent, math.log(diffuse))) if diffuse else log_coherent
    loss_db = added_db - DB_PER_E_FOLD * log_total
    path_loss_db = loss_db + float(free_space_db(setting.distance_m, setting.frequency_ghz))
    log_coherent, diffuse = log_coherent - added_db / DB_PER_E_FOLD, diffuse * 0.1 ** (added_db / 10)
    powers = math.exp(log_coherent), diffuse, math.exp(log_coherent) + diffuse
    private = log_coherent, setting, tropospheric * 0.1 ** (added_db / 10)
    return Link(loss_db, error_db, path_loss_db, *powers, ground_db, foliage_m, setting.distance_m, *private)


def _loss_db_scaled(setting: Setting, scale: float) -> float:
    site = setting.site.with_forests(
        lambda forest: forest.replace(extinction_per_m=min(scale * forest.extinction_per_m, EXTINCTION.high))
    )
    with held_warnings() as messages:
        link = solve_link(replace(setting, site=site, tolerance_db=max(setting.tolerance_db, 0.5)))
    for message in messages:
        warn(f"at {scale:g} times the extinction, {message}")
    return link.loss_db


def free_space_db(distance_m: Numbers, frequency_ghz: float) -> Numbers:
    """The loss between isotropic antennas in free space."""
    return 20 * np.log10(4 * math.pi * distance_m * frequency_ghz / LIGHT_M_PER_NS)
