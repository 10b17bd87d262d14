"""A forest in an engineer's units."""

from __future__ import annotations

import math
import os
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from pyforest._core.batch import worker_count
from pyforest._core.errors import held_warnings, warn
from pyforest._core.results import Record, Tabular
from pyforest._core.units import ANGLE, BEAM, DEPTH, FREQUENCY, INDEX_EXCESS, SIDELOBE
from pyforest._core.validate import FloatArray, Numbers, Range, as_path, flag, one_of, real_scalar, smallest
from pyforest._files.reading.saved import load_forest
from pyforest._files.writing.atomic import write_files
from pyforest._files.writing.saved import forest_bytes
from pyforest._forest.arguments import NUMERIC_FIELDS, checked_fields, checked_links, marked_fields, plain_loss_db
from pyforest._forest.refit import CURVE_POINTS, nearest_parameters
from pyforest._models import MODELS, Ability
from pyforest._models.links import Links
from pyforest._signal.channel import Channel, channel_of
from pyforest._signal.pulse import Pulse, PulseTrain

FOREST_PARAMETERS = NUMERIC_FIELDS[:4]
_SINGLE_FIELDS = ("model", "frequency_ghz", "index_excess")
_REFIT_DEPTH = Range(0.01, 1e5)
_POOR_REFIT_DB = 1.0


@dataclass(frozen=True, eq=False)
class Power(Tabular):
    """Linear power, relative to what the antenna gets with no forest when pointed at the source.

    Attributes
    ----------
    coherent, diffuse, total : float or numpy.ndarray
        The unscattered power, the scattered power, and their sum.
    """

    coherent: Numbers
    diffuse: Numbers
    total: Numbers


@dataclass(frozen=True, eq=False, init=False)
class Forest(Record):
    """A stand of trees, or an array of them, lit by a distant source.

    The stand is infinitely wide and tall. Its numeric fields broadcast with each other and with the
    arguments of `loss_db` and `power`. Every width is a full width at half power.

    Parameters
    ----------
    extinction_per_m : array_like
        The rate at which the direct wave loses power, by scattering and absorption.
    albedo : array_like
        The scattered share of that, from 0 to 1.
    forward_fraction : array_like
        The share of the scattered power that goes into the forward lobe, from 0 to 1.
    lobe_width_deg : array_like
        The forward lobe's width, from 1 to 360.
    thickness_m : array_like
        The distance between the stand's faces. Past it is open air. Only ``"exact"`` takes a finite one.
    model : {"exact", "zero-order", "first-order", "p833"}
        The theory to use. Parameters belong with the model that they were fitted under.
    frequency_ghz : float, optional
        A label. It does not enter the calculation.
    index_excess : float
        The real part of the stand's refractive index, less 1. It bends the wave in a scene, and enters
        none of this class's own results.
    """

    extinction_per_m: Numbers
    albedo: Numbers
    forward_fraction: Numbers
    lobe_width_deg: Numbers
    thickness_m: Numbers = math.inf
    model: str = "exact"
    frequency_ghz: float | None = None
    index_excess: float = 0.0

    def __init__(
        self,
        extinction_per_m: ArrayLike,
        albedo: ArrayLike,
        forward_fraction: ArrayLike,
        lobe_width_deg: ArrayLike,
        *,
        thickness_m: ArrayLike = math.inf,
        model: str = "exact",
        frequency_ghz: float | None = None,
        index_excess: float = 0,
    ) -> None:
        fields: dict[str, Any] = vars(self)
        fields.update(checked_fields(extinction_per_m, albedo, forward_fraction, lobe_width_deg, thickness_m))
        fields["model"] = one_of("model", model, MODELS)
        fields["frequency_ghz"] = (
            None if frequency_ghz is None else real_scalar("frequency_ghz", frequency_ghz, FREQUENCY)
        )
        fields["index_excess"] = real_scalar("index_excess", index_excess, INDEX_EXCESS)
        if thickness_m is not math.inf and (thinnest := smallest(self.thickness_m)) < math.inf:
            MODELS[model].require(Ability.THICKNESS, f", so thickness_m must be inf, got {thinnest:g}")

    def __hash__(self) -> int:
        values = (getattr(self, name) for name in (*NUMERIC_FIELDS, *_SINGLE_FIELDS))
        return hash(tuple(np.add(v, 0).tobytes() if isinstance(v, np.ndarray) else v for v in values))

    def loss_db(
        self,
        depth_m: ArrayLike,
        *,
        beamwidth_deg: ArrayLike,
        angle_deg: ArrayLike = 0,
        incidence_deg: ArrayLike = 0,
        workers: int | None = 1,
        sidelobe_db: ArrayLike | None = None,
        labelled: bool = False,
    ) -> Numbers:
        """The loss in excess of free space. It can be negative for a wide beam near the lit edge.

        Parameters
        ----------
        depth_m : array_like
            From the lit edge to the receiver, along the edge's normal.
        beamwidth_deg : array_like
            The receiver's beam, from 0.1; ``inf`` is isotropic. For a narrow elliptical beam,
            use the geometric mean of its widths.
        angle_deg : array_like
            How far the antenna is turned from the source, in the plane of incidence.
            Positive is away from the normal.
        incidence_deg : array_like
            The angle between the wave and the normal, from 0 to 85.
        workers : int
            The number of threads; -1 for every core. It does not change the result.
        sidelobe_db : array_like, optional
            The antenna's gain never falls further than this below its peak. 25 and -25 mean the same.
            The default is a Gaussian beam with no sidelobes.
        labelled : bool
            If any argument or field is from xarray or pandas, give the result its dimensions or its index.

        Raises
        ------
        ModelError
            If the forest's model cannot meet the request.

        Warns
        -----
        ValidityWarning
            If the lobe or the beam is too wide for an approximate model, or the antenna faces only open air.
        ConvergenceWarning
            If an ``"exact"`` result is short of 0.01 dB.
        """
        own = vars(self)
        if labelled is False and type(workers) is int and workers == 1:
            loss = plain_loss_db(own, depth_m, beamwidth_deg, angle_deg, incidence_deg, sidelobe_db)
            if loss is not None:
                return loss
        links, cells = checked_links(own, depth_m, beamwidth_deg, angle_deg, incidence_deg, sidelobe_db, labelled)
        return cells.result(MODELS[self.model].loss_db(links, cells.shape, worker_count(workers)))

    def power(
        self,
        depth_m: ArrayLike,
        *,
        beamwidth_deg: ArrayLike,
        angle_deg: ArrayLike = 0,
        incidence_deg: ArrayLike = 0,
        workers: int | None = 1,
        sidelobe_db: ArrayLike | None = None,
        labelled: bool = False,
    ) -> Power:
        """The coherent and diffuse power. The arguments are those of `loss_db`."""
        own = vars(self)
        links, cells = checked_links(own, depth_m, beamwidth_deg, angle_deg, incidence_deg, sidelobe_db, labelled)
        return Power(*map(cells.result, MODELS[self.model].powers(links, cells.shape, worker_count(workers))))

    def pulse(
        self,
        depth_m: float,
        *,
        beamwidth_deg: float,
        period_ns: float,
        width_ns: float | None = None,
        angle_deg: float = 0,
        samples: int | None = None,
        sidelobe_db: float | None = None,
    ) -> Pulse:
        """One period of a Gaussian pulse train of mean power 1, at normal incidence.

        A tail longer than the period wraps round. Every model but ``"p833"`` has pulses.

        Parameters
        ----------
        depth_m, beamwidth_deg, angle_deg, sidelobe_db : float
            As in `loss_db`. The receiver must be within the stand.
        period_ns : float
            The time between pulses.
        width_ns : float, optional
            The sent pulse's width. The default is the dissertation's, 0.186 of the period.
        samples : int, optional
            The default is at least 200. A count that would alias is refused.
        """
        link = self._one_link(Ability.PULSE, depth_m, beamwidth_deg, angle_deg, sidelobe_db)
        model, train = MODELS[self.model], PulseTrain(period_ns, width_ns, samples)
        if Ability.CHANNEL in model.abilities:
            return train.through(model.delay_response(link))
        pulse = train.from_harmonics(*model.harmonics(link, train.frequency))
        model.warn_if_negative(pulse.total, 1e-12 * pulse.total.max())
        return pulse

    def channel(
        self, depth_m: float, *, beamwidth_deg: float, angle_deg: float = 0, sidelobe_db: float | None = None
    ) -> Channel:
        """The wideband channel at normal incidence, under ``"exact"``. The arguments are as in `pulse`."""
        link = self._one_link(Ability.CHANNEL, depth_m, beamwidth_deg, angle_deg, sidelobe_db)
        return channel_of(MODELS[self.model].delay_response(link))

    def replace(self, **changes: Any) -> Forest:
        """A copy with other values for some fields, such as ``wood.replace(thickness_m=60)``."""
        fields: dict[str, Any] = marked_fields(vars(self)) | {name: getattr(self, name) for name in _SINGLE_FIELDS}
        for name in changes:
            one_of("each field to replace", name, fields)
        return Forest(**fields | changes)

    def refit(self, beamwidth_deg: float = 18, depth_m: float = 40) -> Forest:
        """The ``"exact"`` forest whose loss on axis is nearest to this one's, out to a depth.

        It can then take a thickness, angles and channels, and stand in a scene. It is no new measurement: many
        forests give about the same curve, and this is the one whose parameters are nearest to these.
        Its `refit_error_db` says how near the curves are. A forest that needs no refit comes back as it is.

        Parameters
        ----------
        beamwidth_deg, depth_m : float
            The receiver's beam, and the greatest depth, for which the curves are matched.

        Warns
        -----
        ValidityWarning
            If the curves differ by more than 1 dB RMS.
        """
        self._require_one_forest("refit")
        beam, deepest = real_scalar("beamwidth_deg", beamwidth_deg, BEAM), real_scalar("depth_m", depth_m, _REFIT_DEPTH)
        if Ability.SCENE in MODELS[self.model].abilities:
            return self
        depths = np.linspace(0, deepest, CURVE_POINTS + 1)[1:]
        curve = self.loss_db(depths, beamwidth_deg=beam)

        def error_db(values: Sequence[float]) -> FloatArray:
            trial = Forest(*values)
            links, _ = checked_links(vars(trial), depths, beam, 0, 0, None, False)
            return MODELS[trial.model].trial_loss_db(links, depths.shape) - curve

        with held_warnings():
            found = nearest_parameters(error_db, [getattr(self, name) for name in FOREST_PARAMETERS])
        forest = Forest(*found, frequency_ghz=self.frequency_ghz, index_excess=self.index_excess)
        error = math.sqrt(np.mean((forest.loss_db(depths, beamwidth_deg=beam) - curve) ** 2))
        if error > _POOR_REFIT_DB:
            warn(f'the refitted forest is {error:.1f} dB RMS from model "{self.model}", out to {deepest:g} m')
        vars(forest)["_refit_error_db"] = error
        return forest

    @property
    def refit_error_db(self) -> float | None:
        """For a forest from `refit`, the RMS gap between its loss and the curve that it was fitted to. Else None."""
        return vars(self).get("_refit_error_db")

    def save(self, path: str | os.PathLike[str], *, overwrite: bool = False) -> None:
        """Write one forest as JSON, whole or not at all.

        Parameters
        ----------
        path : str or os.PathLike
            The file to write.
        overwrite : bool
            Replace the file if it exists. Otherwise that raises `FileExistsError`.
        """
        self._require_one_forest("save")
        write_files({as_path(path): forest_bytes(vars(self))}, overwrite=flag("overwrite", overwrite))

    @staticmethod
    def load(path: str | os.PathLike[str]) -> Forest:
        """Read a forest that `save` wrote.

        Parameters
        ----------
        path : str or os.PathLike
            The file to read.
        """
        return load_forest(path, Forest)

    def _require_one_forest(self, method: str) -> None:
        for name, value in vars(self).items():
            if isinstance(value, np.ndarray):
                raise ValueError(f"{method} takes a single forest, but {name} has shape {value.shape}")

    def _one_link(self, ability: Ability, depth: float, beam: float, angle: float, sidelobe: float | None) -> Links:
        MODELS[self.model].require(ability)
        self._require_one_forest(method := ability.name.lower())
        depth = real_scalar("depth_m", depth, DEPTH)
        if depth > self.thickness_m:
            raise ValueError(
                f"depth_m must be within the stand for a {method}, at most {self.thickness_m:g}, got {depth:g}"
            )
        beam, angle = real_scalar("beamwidth_deg", beam, BEAM), real_scalar("angle_deg", angle, ANGLE)
        sidelobe = None if sidelobe is None else real_scalar("sidelobe_db", sidelobe, SIDELOBE)
        return checked_links(vars(self), depth, beam, angle, 0, sidelobe, False)[0]
