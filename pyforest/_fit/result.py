"""What a fit returns."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from pyforest._core import batch
from pyforest._core.cells import Cells
from pyforest._core.errors import ConvergenceWarning, held_warnings, warn
from pyforest._core.results import Tabular
from pyforest._core.validate import FloatArray, Numbers
from pyforest._fit.parameters import OFFSET
from pyforest._fit.points import checked_place, flat_columns, geometry_of
from pyforest._fit.profile import Region, loss_ranges
from pyforest._fit.report import cautions, ran_out_of_steps, write_report
from pyforest._forest.forest import FOREST_PARAMETERS, Forest
from pyforest._plots.fit import draw_fit

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, eq=False)
class Prediction(Tabular):
    """The fitted forest's loss, from `FitResult.predict`.

    Attributes
    ----------
    loss_db : float or numpy.ndarray
        The loss in excess of free space, without any calibration offset.
    low_db, high_db : float or numpy.ndarray
        Its 95% interval. That is for the mean loss: one measurement scatters about it as the data did.
        Under ``"first-order"`` the upper end is infinite if a forest that fits gives a negative power there.
    """

    loss_db: Numbers
    low_db: Numbers
    high_db: Numbers


@dataclass(frozen=True, eq=False, repr=False)
class FitResult(Tabular):
    """A fitted forest, with what the data leave open. It prints as a short report.

    Attributes
    ----------
    forest : Forest
        The best fit.
    rms_db : float
        The unweighted RMS of the residuals, over the points that are not censored.
    intervals : dict
        Each parameter's 95% interval as (low, high). A fixed one has its value twice.
    undetermined : tuple of str
        The parameters whose interval is too wide to use: over a factor of 2, or to an end of the search, for
        extinction and lobe; over 0.25 for albedo and forward fraction; over 6 dB for the offset.
    offset_db : float
        The constant in every measured loss. Zero unless it was fitted or fixed.
    residual_db : numpy.ndarray
        Measured less fitted loss, flattened, for each point whose weight is not zero. With ``fading=True`` the
        fitted loss is that of the mean power, so the residuals average up to 2.5 dB.
    """

    forest: Forest
    rms_db: float
    intervals: dict[str, tuple[float, float]]
    undetermined: tuple[str, ...]
    offset_db: float
    residual_db: FloatArray
    _region: Region = field(compare=False)
    _plausible: list[FloatArray] = field(compare=False)
    _unfinished: tuple[str, ...] = field(default=(), compare=False)

    @classmethod
    def _of(
        cls,
        region: Region,
        ranges: FloatArray,
        plausible: list[FloatArray],
        template: Forest,
        unfinished: tuple[str, ...],
    ) -> FitResult:
        problem = region.problem
        values, low, high = (problem.values(position) for position in (region.best, *ranges))
        forest = replace(template, **{name: values[name] for name in FOREST_PARAMETERS})  # type: ignore[arg-type]
        residual = problem.loss_db - values[OFFSET] - forest.loss_db(**vars(problem.geometry))
        names = [*FOREST_PARAMETERS, *([] if OFFSET in problem.fixed and not values[OFFSET] else [OFFSET])]
        return cls(
            forest,
            float(np.sqrt(np.mean(residual[~problem.censored] ** 2))),
            {name: (low[name], high[name]) for name in names},
            tuple(p.name for p in problem.free if not p.is_determined(low[p.name], high[p.name])),
            values[OFFSET],
            residual,
            region,
            plausible,
            unfinished,
        )

    @property
    def cautions(self) -> tuple[str, ...]:
        """The report's reasons to doubt the fit, each in a sentence or two. It is empty if there are none."""
        return tuple(cautions(self, self._region, self._unfinished))

    def _value(self, name: str) -> float:
        return self.offset_db if name == OFFSET else getattr(self.forest, name)

    def _columns(self) -> dict[str, Any]:
        names = list(self.intervals)
        return {
            "parameter": names,
            "value": [self._value(name) for name in names],
            "low": [low for low, _ in self.intervals.values()],
            "high": [high for _, high in self.intervals.values()],
            "undetermined": [name in self.undetermined for name in names],
        }

    def __repr__(self) -> str:
        return write_report(self, self._region.problem, self.cautions)

    def predict(
        self,
        depth_m: ArrayLike,
        *,
        beamwidth_deg: ArrayLike,
        angle_deg: ArrayLike = 0,
        incidence_deg: ArrayLike = 0,
        workers: int | None = 1,
        labelled: bool = False,
    ) -> Prediction:
        """The loss elsewhere, with its own interval. The arguments are those of `Forest.loss_db`.

        Warns
        -----
        ValidityWarning
            Outside the fitted depths.
        ConvergenceWarning
            If the search for an interval ran out of steps.
        """
        place = {"depth_m": depth_m, "beamwidth_deg": beamwidth_deg, "angle_deg": angle_deg}
        cells = Cells(checked_place(place | {"incidence_deg": incidence_deg}), labelled)
        geometry = geometry_of(flat_columns(cells))
        loss = np.asarray(self.forest.loss_db(**vars(geometry), workers=workers))
        fitted, wanted = (
            np.minimum(g.depth_m, self.forest.thickness_m) for g in (self._region.problem.geometry, geometry)
        )
        if (outside := wanted[(wanted < fitted.min()) | (wanted > fitted.max())]).size:
            warn(
                f"depth_m {outside.max():g} is outside the fitted depths, {fitted.min():g} to {fitted.max():g} m; "
                "forests that fit those equally well can differ by many dB there"
            )
        low = high = loss
        if loss.size:
            (low, high), complete = loss_ranges(self._region, self._plausible, geometry, batch.worker_count(workers))
            if not complete:
                warn(ran_out_of_steps(["the interval of the loss"]), ConvergenceWarning)
        rows = (loss, np.minimum(low, loss), np.maximum(high, loss))
        return Prediction(*(cells.result(row.reshape(cells.shape)) for row in rows))

    def plot(self) -> Figure:
        """Draw the data, the fit and the residuals."""

        def fitted_loss(place: dict[str, Any]) -> Numbers:
            with held_warnings():
                return self.forest.loss_db(**place) + self.offset_db

        problem = self._region.problem
        title = f'Fit under model "{problem.model}": RMS error {self.rms_db:.2f} dB'
        points = vars(problem.geometry), problem.loss_db, self.residual_db, problem.censored
        return draw_fit(*points, fitted_loss, title, self.cautions)
