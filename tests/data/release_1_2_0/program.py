"""A user's program, written against release 1.2.0. Run under that release, it wrote the other files here.

Its site and its survey are synthetic.
"""

import dataclasses
import json
import pickle
import sys
from pathlib import Path

import numpy as np

import pyforest
from pyforest import Antenna, Forest, Scene, Soil, Stand, Trees

HERE = Path(__file__).parent
EARLIER = HERE.parent / "release_1_1_0"
WEST_M, SOUTH_M = 577_000, 5_150_000
LORA = {"frequency_ghz": 0.868, "tolerance_db": 0.3}


def objects():
    """One of each class that the release added or changed."""
    oaks, soil = Trees("oak", in_leaf=False, height_m=18, density=0.8), Soil(20, 0.01, 0.05)
    wood = Forest(0.05, 0.6, 0.7, 40, frequency_ghz=0.868, index_excess=2e-4)
    stands = Scene([Stand.box(oaks, (40, 90), (-60, 60), 15)], soil=soil, air_db_per_km=0.1)
    profile = Scene.from_profile([0, 300, 600], [100, 120, 90], tree_height_m=[0, 15, 15], forest=Trees("conifer"))
    reading = {"cell_m": 10, "crs": "EPSG:32610", "height_unit": "m", "ground_unit": "m", "nodata": -9999}
    rasters = Scene.from_rasters(EARLIER / "canopy.tif", wood, ground=EARLIER / "ground.tif", soil=soil, **reading)
    panel = Antenna.from_file(HERE.parent / "patterns" / "sector_dbd.msi", (0, 0, 10), azimuth_deg=90)
    masts = {"west": Antenna((WEST_M + 15, SOUTH_M + 62, 12)), "east": Antenna((WEST_M + 100, SOUTH_M + 20, 25))}
    campaign = pyforest.read_campaign(EARLIER / "walk.csv", budget_db=14, tx_position_m=masts["west"].position_m[:2])
    survey = campaign.positions_m(rasters, masts["west"]), campaign.path_loss_db
    link = stands.link(panel, Antenna((120, 5, 2)), polarisation="horizontal", **LORA)
    return {
        "trees": oaks,
        "soil": soil,
        "forest": wood,
        "antenna": panel,
        "stands": stands,
        "profile": profile,
        "rasters": rasters,
        "link": link,
        "arrivals": link.arrivals,
        "profile link": profile.link(Antenna((0, 0, 25)), Antenna((600, 0, 2)), **LORA),
        "height scan": stands.height_scan(panel, Antenna((120, 5, 2)), [2, 8, 20], **LORA),
        "map": rasters.coverage(masts["west"], cell_m=40, reach_m=90, **LORA),
        "network": rasters.network(masts, cell_m=40, budget_db={"west": 14, "east": 20}, availability=0.9, **LORA),
        "campaign": campaign,
        "calibration": pyforest.calibrate(rasters, masts["west"], *survey, frequency_ghz=0.868, tolerance_db=2),
    }


def results(item):
    """What a user can read from an object with no more solving, as lists of plain values."""
    found = {field.name: getattr(item, field.name) for field in dataclasses.fields(item) if field.name[0] != "_"}
    if isinstance(item, Scene):
        found |= {"stands": len(item.stands), "bounds_m": item.bounds_m, "soil": item.soil}
    if isinstance(item, pyforest.Arrivals):
        found["power"] = item.power.sum(axis=0)
    if isinstance(item, pyforest.Network):
        found |= {"received_dbm": item.received_dbm, "best_server": item.best_server, **item.maps}
    flat = {}
    for name, value in found.items():
        if dataclasses.is_dataclass(value):
            flat |= {f"{name}.{key}": part for key, part in results(value).items()}
        else:
            flat[name] = np.ravel(list(value.values()) if isinstance(value, dict) else value).tolist()
    return flat


def save(made, folder):
    """A file of each format that has a method to write it."""
    names = "forest.json", "stands.json", "profile.json", "rasters.zip", "calibration.json", "map.tif", "network.tif"
    for name in names:
        made[Path(name).stem].save(folder / name)


if __name__ == "__main__":
    folder, made = Path(sys.argv[1]), objects()
    save(made, folder)
    made["saved calibration"] = pyforest.read_calibration(folder / "calibration.json")
    (folder / "objects.pickle").write_bytes(pickle.dumps(made, protocol=4))
    lines = (f"{json.dumps(name)}: {json.dumps(results(item))}" for name, item in made.items())
    (folder / "results.json").write_text("{\n" + ",\n".join(lines) + "\n}\n")
