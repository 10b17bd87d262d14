"""How radio waves cross a forest: loss, pulse shape and delay spread, by radiative transfer."""

from pyforest import _legacy, empirical, thesis  # noqa: F401
from pyforest._calibrate.calibrating import calibrate
from pyforest._calibrate.calibration import Calibration, SavedCalibration, read_calibration
from pyforest._core.errors import (
    ConvergenceWarning,
    FileFormatError,
    LimitError,
    ModelError,
    SolverError,
    ValidityWarning,
)
from pyforest._core.results import publish as _publish
from pyforest._files.terrain import fetch_terrain
from pyforest._fit.fitting import fit
from pyforest._fit.result import FitResult, Prediction
from pyforest._forest.forest import Forest, Power
from pyforest._forest.species import SpeciesEntry, species, species_near, species_table
from pyforest._forest.trees import Trees
from pyforest._scene.arrivals import Arrivals
from pyforest._scene.coverage import Coverage
from pyforest._scene.height_scan import HeightScan
from pyforest._scene.link import Link
from pyforest._scene.links import Links
from pyforest._scene.network import Network
from pyforest._scene.relays import Relay
from pyforest._scene.scene import Scene
from pyforest._signal.channel import Channel, Taps
from pyforest._signal.pulse import Pulse
from pyforest._site.antenna import Antenna
from pyforest._site.soil import Soil
from pyforest._site.stand import SOLID, Stand
from pyforest._survey.campaign import Campaign, ExcessLosses
from pyforest._survey.field_log import read_campaign
from pyforest._survey.measurements import Measurements, read_measurements

__version__ = "1.3.0"

__all__ = [
    "SOLID",
    "Antenna",
    "Arrivals",
    "Calibration",
    "Campaign",
    "Channel",
    "ConvergenceWarning",
    "Coverage",
    "ExcessLosses",
    "FileFormatError",
    "FitResult",
    "Forest",
    "HeightScan",
    "LimitError",
    "Link",
    "Links",
    "Measurements",
    "ModelError",
    "Network",
    "Power",
    "Prediction",
    "Pulse",
    "Relay",
    "SavedCalibration",
    "Scene",
    "Soil",
    "SolverError",
    "SpeciesEntry",
    "Stand",
    "Taps",
    "Trees",
    "ValidityWarning",
    "calibrate",
    "empirical",
    "fetch_terrain",
    "fit",
    "read_calibration",
    "read_campaign",
    "read_measurements",
    "species",
    "species_near",
    "species_table",
    "thesis",
]
_publish(globals())
