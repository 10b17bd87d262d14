"""The ground's electrical constants and roughness."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

from pyforest._core.results import Record
from pyforest._core.validate import Range, describe, one_of, optional_scalar, real_scalar
from pyforest._native.layout import fortran_type
from pyforest._site.ranges import AIR

_RANGES = {
    "permittivity": Range(2.0, 1000.0, "relative to a vacuum's, from 2 to 1,000"),
    "conductivity_s_per_m": Range(0.0, 1e8),
    "roughness_m": Range(0.0, 10.0, "an RMS height, from 0 to 10 metres"),
}
NAMED_SOILS = {
    "average": (15, 0.005),
    "dry": (4, 0.001),
    "wet": (25, 0.02),
    "fresh water": (80, 0.01),
    "sea": (80, 5),
}
"""The Longley-Rice constants in SPLAT!'s sample.lrp, where dry and wet are "poor" and "good" ground."""


@fortran_type("soil")
@dataclass(frozen=True)
class Soil(Record):
    """The surface that a wave reflects from. The defaults are average ground.

    Parameters
    ----------
    permittivity : float
        Relative to a vacuum's. It is at least 2, since the solver treats the ground as a surface impedance.
    conductivity_s_per_m : float
        In siemens a metre.
    roughness_m : float
        The RMS height of the bumps that are too small for the terrain to show.
    """

    permittivity: float = 15.0
    conductivity_s_per_m: float = 0.005
    roughness_m: float = 0.05

    def __post_init__(self) -> None:
        vars(self).update({name: real_scalar(name, getattr(self, name), span) for name, span in _RANGES.items()})

    @classmethod
    def named(cls, name: str) -> Soil:
        """A typical surface, with the default roughness. Its constants hold up to a few gigahertz.

        Parameters
        ----------
        name : str
            ``"average"``, ``"dry"``, ``"wet"``, ``"fresh water"`` or ``"sea"``.
        """
        if isinstance(name, str):
            name = " ".join(name.lower().replace("-", " ").replace("_", " ").split())
        return cls(*NAMED_SOILS[one_of("the soil's name", name, NAMED_SOILS)])


AVERAGE_SOIL = Soil()
WATERS = Soil.named("fresh water"), Soil.named("sea")
"""Those of the numbers 1 and 2 in a raster of water."""


def checked_soil_and_air(soil: object, air_db_per_km: object) -> dict[str, Any]:
    """The two fields that every scene and site has."""
    if not isinstance(soil, Soil):
        raise ValueError(f'soil must be a Soil, such as Soil.named("wet"), got {describe(soil)}')
    air = optional_scalar("air_db_per_km", air_db_per_km, AIR)
    return {"soil": soil, "air_db_per_km": air}
