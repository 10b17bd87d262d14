"""The formats that the package both writes and reads. Every later release must read every version here."""

from collections.abc import Mapping
from typing import Any

from pyforest._core import limits

FOREST_FORMAT = "pyforest-forest"
FOREST_VERSION = 2
FOREST_FIELDS = ["extinction_per_m", "albedo", "forward_fraction", "lobe_width_deg"]
FOREST_FIELDS += ["thickness_m", "model", "frequency_ghz"]
"""Those of version 1, in the file's order. JSON has no infinity, so a half-space has a null thickness."""
ADDED_FOREST_FIELDS = ["index_excess"]
"""Version 2 of every format that holds a forest adds these. One that is 0 is left out."""

CALIBRATION_FORMAT = "pyforest-calibration"
CALIBRATION_VERSION = 3
CALIBRATION_FIELDS = ["frequency_ghz", "offset_db", "diffraction", "base_fraction", "forest"]
ADDED_CALIBRATION_FIELDS = ["method", "polarisation", "spread_db"]
"""Version 3 adds the last."""
WAVE_METHOD = "parabolic equation"
"""With diffraction and no method, the ground was a knife edge, as in release 1.1.0."""
CALIBRATED_FOREST_FIELDS = ["extinction_per_m", "albedo", "forward_fraction", "lobe_width_deg"]
"""The forest's model is "exact", and its frequency is the file's."""

SCENE_FORMAT = "pyforest-scene"
SCENE_VERSION = 3
SOIL_AND_AIR = ["soil", "air_db_per_km"]
"""Version 2 of a scene or a calibration may have these. Version 3 of a scene adds solids and water."""

RASTER_SCENE_FORMAT = "pyforest-raster-scene"
RASTER_SCENE_VERSION = 3
RASTER_SCENE_HEAD = "scene.json"
RASTER_SCENE_LAYERS = {"canopy_m": ("<f4", 0), "ground_m": ("<f4", 1), "kinds": ("u1", 0), "water": ("u1", 0)}
"""A zip archive holds the head and these, row by row from the south. Each has a type, and extra rows and columns."""
SAVED_CELLS = 50_000_000


def added_fields(forest: Mapping[str, Any]) -> dict[str, Any]:
    """Those of a forest's fields that version 1 cannot hold."""
    return {name: forest[name] for name in ADDED_FOREST_FIELDS if forest.get(name)}


def check_saved_cells(cells: int) -> None:
    """Refuse a scene of rasters that is too large for its file."""
    limits.check_limit("the number of raster cells in a scene file (keep the rasters, or a window)", cells, SAVED_CELLS)
