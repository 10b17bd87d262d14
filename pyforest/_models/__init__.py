"""The four models behind `Forest`."""

from __future__ import annotations

from typing import Protocol

from pyforest._models import exact
from pyforest._models.approximate import APPROXIMATIONS
from pyforest._models.links import Links
from pyforest._validate import FloatArray


class SteadyModel(Protocol):
    """What every model can do."""

    def loss_db(self, links: Links, shape: tuple[int, ...], workers: int) -> FloatArray:
        """The loss of each link."""

    def trial_loss_db(self, links: Links, shape: tuple[int, ...]) -> FloatArray:
        """The loss in one forest, for a search, which can neither wait on nor stop at a wild guess."""

    def powers(self, links: Links, shape: tuple[int, ...], workers: int) -> FloatArray:
        """Rows of coherent, diffuse and total power."""


MODELS: dict[str, SteadyModel] = {"exact": exact, **APPROXIMATIONS}
