"""How radio waves cross a forest: loss, pulse shape and delay spread, by radiative transfer."""

from pyforest import thesis
from pyforest._errors import (
    ConvergenceWarning,
    FileFormatError,
    LimitError,
    ModelError,
    SolverError,
    ValidityWarning,
)

__version__ = "1.0.0"

__all__ = [
    "ConvergenceWarning",
    "FileFormatError",
    "LimitError",
    "ModelError",
    "SolverError",
    "ValidityWarning",
    "thesis",
]
