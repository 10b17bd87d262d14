"""What a slab model declares, and the refusals and warnings that follow from that."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from enum import Enum
from typing import Any

import numpy as np

from pyforest._core.errors import ModelError, warn
from pyforest._core.units import DB_PER_E_FOLD
from pyforest._core.validate import ComplexArray, FloatArray, Numbers, largest, smallest
from pyforest._models.links import OPEN_AIR_CLEARANCE, Links

MODELS: dict[str, Model] = {}
"""Every model by name. An entry here is all that `Forest`, `fit` and the commands need."""


class Ability(Enum):
    """Something that not every model can do. The value says so of one that cannot."""

    THICKNESS = "is for a half-space"
    ANGLE = "is for an antenna on axis"
    INCIDENCE = "is for normal incidence"
    SIDELOBES = "takes no sidelobe_db"
    SCENE = "has parameters that suit its own formula, and not the transport equation that a scene solves"
    PULSE = "is for the steady state and has no pulse"
    CHANNEL = "has no wideband channel"


@dataclass(frozen=True)
class Model(ABC):
    """A theory of the slab. It is given only the links that `check` has passed."""

    name: str
    abilities: frozenset[Ability] = frozenset()
    widest_beam_deg: float = math.inf
    trusted_lobe_deg: float = math.inf
    trusted_beam_deg: float = math.inf
    stays_positive: bool = True

    @abstractmethod
    def powers(self, links: Links, shape: tuple[int, ...], workers: int) -> FloatArray:
        """Rows of coherent, diffuse and total power."""

    def loss_db(self, links: Links, shape: tuple[int, ...], workers: int) -> FloatArray:
        """The loss of each link. Override it if the power can underflow."""
        return -DB_PER_E_FOLD * np.log(self.powers(links, shape, workers)[2])

    def plain_loss_db(self, values: tuple[Any, ...], nearest_m: float, furthest_m: float) -> Numbers:
        """`check` and `loss_db`, for the values of `Links`. All are floats, but the depths may be a short vector."""
        links = Links(*values)
        shape = () if isinstance(links.depth_m, float) else links.depth_m.shape
        self.check(links, shape)
        loss = self.loss_db(links, shape, 1)
        return loss if shape else float(loss)

    def trial_loss_db(self, links: Links, shape: tuple[int, ...]) -> FloatArray:
        """The loss in one forest, for a search, which can neither wait on nor stop at a wild guess."""
        return self.loss_db(links, shape, 1)

    def delay_response(self, link: Links) -> Any:
        """With `Ability.CHANNEL`: the `DelayResponse` that channels and pulses are built on."""
        raise NotImplementedError

    def harmonics(self, link: Links, frequency: FloatArray) -> tuple[float, ComplexArray]:
        """With `Ability.PULSE` alone: the coherent power, and the diffuse response at radians per nanosecond."""
        raise NotImplementedError

    def require(self, ability: Ability, detail: str = "") -> None:
        """Refuse, unless the model has an ability."""
        if ability not in self.abilities:
            raise self.refusal(ability.value + detail, lambda other: ability in other.abilities)

    def refusal(self, problem: str, is_able: Callable[[Model], bool]) -> ModelError:
        """The error for a request that other models can meet."""
        advice = f"{_named(is_able)} can do this, but switching changes the loss, which Forest.refit keeps close"
        return ModelError(f'model "{self.name}" {problem}; {advice}')

    def check(self, links: Links, shape: tuple[int, ...]) -> None:
        """Refuse what the model cannot do, and warn where it is not to be trusted."""
        links.deepest(shape)
        if (beam := largest(links.beamwidth_deg)) > self.widest_beam_deg:
            problem = f"needs a beamwidth_deg of at most {self.widest_beam_deg:g}, got {beam:g}"
            raise self.refusal(problem, lambda other: beam <= other.widest_beam_deg)
        if is_turned := type(links.angle_deg) is not float or links.angle_deg:
            self._require_unless_zero(Ability.ANGLE, "angle_deg", links.angle_deg)
        if type(links.incidence_deg) is not float or links.incidence_deg:
            self._require_unless_zero(Ability.INCIDENCE, "incidence_deg", links.incidence_deg)
        if (lobe := largest(links.lobe_width_deg)) > self.trusted_lobe_deg:
            self._warn_of_width("lobe_width_deg", lobe, "trusted_lobe_deg")
        if beam > self.trusted_beam_deg:
            self._warn_of_width("beamwidth_deg", beam, "trusted_beam_deg")
        if is_turned and 0 not in shape:
            _warn_of_open_air(links, shape)

    def warn_if_negative(self, total: FloatArray, allowance: float = 0.0) -> None:
        """Say so when the theory has left what is physical."""
        if np.min(total, initial=0.0) < -allowance:
            others = _named(lambda other: other.stays_positive)
            warn(f'model "{self.name}" gives a negative power here, which is not physical; {others} would not')

    def _require_unless_zero(self, ability: Ability, name: str, value: Numbers) -> None:
        if ability not in self.abilities and np.any(value):
            self.require(ability, f", so {name} must be 0, got {np.max(value) or np.min(value):g}")

    def _warn_of_width(self, name: str, width: float, limit: str) -> None:
        others = _named(lambda other: width <= getattr(other, limit) and other.abilities >= self.abilities)
        warn(
            f'{name} {width:g} is too wide for model "{self.name}", which is trusted to '
            f"{getattr(self, limit):g} degrees; {others} has no such limit"
        )


def _warn_of_open_air(links: Links, shape: tuple[int, ...]) -> None:
    if smallest(links.depth_m) > 0 and largest(links.depth_m) < smallest(links.thickness_m):
        return
    if count := np.count_nonzero(np.broadcast_to(links.clearance() > OPEN_AIR_CLEARANCE, shape)):
        others = _named(lambda other: Ability.SIDELOBES in other.abilities)
        warn(
            f"in {count} of {math.prod(shape)} links the antenna faces open air, with neither the source nor the stand "
            "in its beam. A Gaussian beam then receives next to nothing, so the loss is far too high for a real "
            f"antenna; give sidelobe_db, under {others}"
        )


def _named(is_able: Callable[[Model], bool]) -> str:
    return "model " + " or ".join(f'"{name}"' for name, model in MODELS.items() if is_able(model))
