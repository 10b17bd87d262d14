"""How radio waves cross a forest: loss, pulse shape and delay spread, by radiative transfer."""

from pyforest import empirical, thesis
from pyforest._channel import Channel, Taps
from pyforest._errors import (
    ConvergenceWarning,
    FileFormatError,
    LimitError,
    ModelError,
    SolverError,
    ValidityWarning,
)
from pyforest._files.measurements import Measurements, read_measurements
from pyforest._fit import fit
from pyforest._fit.result import FitResult, Prediction
from pyforest._forest import Forest, Power
from pyforest._pulse import Pulse
from pyforest._species import SpeciesEntry, species, species_table

__version__ = "1.0.0"

__all__ = [
    "Channel",
    "ConvergenceWarning",
    "FileFormatError",
    "FitResult",
    "Forest",
    "LimitError",
    "Measurements",
    "ModelError",
    "Power",
    "Prediction",
    "Pulse",
    "SolverError",
    "SpeciesEntry",
    "Taps",
    "ValidityWarning",
    "empirical",
    "fit",
    "read_measurements",
    "species",
    "species_table",
    "thesis",
]
