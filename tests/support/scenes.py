"""The reference links, as scenes and antennas."""

import json
import math

import numpy as np
import pytest
from reference import DATA

from pyforest import Antenna, Forest, Scene, Soil, Stand

LINKS = {row["name"]: row for row in json.loads((DATA / "scene_links.json").read_text())}
GROUND, WOODS = (
    {row["name"]: row for row in json.loads((DATA / name).read_text())} for name in ("ground.json", "woods.json")
)
PARAMETERS = "extinction_per_m", "albedo", "forward_fraction", "lobe_width_deg"


def built(name, isotropic=False):
    row = LINKS[name]
    stands = []
    for stand in row["stands"]:
        forest = Forest(*(stand[key] for key in PARAMETERS))
        stands.append(Stand.box(forest, stand["x_m"], stand["y_m"], top_m=stand["z_m"][1], base_m=stand["z_m"][0]))
    tx, rx = (
        Antenna(
            end["position_m"],
            beamwidth_deg=math.inf if isotropic else end["beamwidth_deg"] or math.inf,
            target_m=end["target_m"],
        )
        for end in (row["tx"], row["rx"])
    )
    return Scene(stands), tx, rx


def places_of(rows):
    """A test's parameters for each place: the row, the range, the height and the loss."""
    return [
        pytest.param(row, *place, id=f"{name} {place[0]:g} {place[1]:g}")
        for name, row in rows.items()
        for place in row["places"]
    ]


def elevation_m(row, range_m):
    return sum(
        (height * np.exp(-(((range_m - centre) / width) ** 2)) for centre, width, height in row["hills_m"]), 0 * range_m
    )


def profile_of(row):
    """The scene of a row of `GROUND` or `WOODS`. It runs on for 500 m past the ends."""
    x, wood = np.arange(-500, max(row["places"])[0] + 501, 5.0 if row["hills_m"] else 100.0), {}
    if row["wood"]:
        is_wooded = x >= (row["wood"]["starts_at_m"] or -math.inf)
        wood = {"tree_height_m": row["wood"]["top_m"] * is_wooded, "forest": Forest(*map(row["wood"].get, PARAMETERS))}
    return Scene.from_profile(x, elevation_m(row, x), soil=Soil(**row["soil"]), air_db_per_km=0, **wood)


def wave_of(row):
    return {"frequency_ghz": row["frequency_ghz"], "polarisation": row["polarisation"]}


def both_ways(scene, tx, rx, **options):
    return [scene.link(*ends, **options) for ends in ((tx, rx), (rx, tx))]


DOME = Scene.from_profile(np.arange(0, 2001, 5), 200 * np.sin(np.linspace(0, np.pi, 401)), air_db_per_km=0)
"""A round hill of 2 km. At gigahertz, hundreds of decibels are lost over it."""
