"""Writes synthetic_walk.csv: a mesh radio's range test through a synthetic forest, at 868 MHz.

The base stands in the clearing on Beacon Hill, in the synthetic rasters, 30 m from the edge. The walker goes north, and
stops every 20 m for 12 packets, each of which fades on its own.
"""

from pathlib import Path

import numpy as np

from pyforest import Forest

WOOD = Forest(0.08, 0.6, 0.7, 40)
BASE = (48.0549, 8.2066)
METRES_PER_DEGREE = 111_191.0  # Of latitude, there
EDGE_M, BUDGET_DB, NOISE_DBM, FLOOR_DBM = 30.0, 18.0, -115.0, -130.0

generator = np.random.default_rng(1)
distance_m = np.repeat(np.arange(10.0, 360, 20), 12)
excess_db = WOOD.loss_db(np.maximum(distance_m - EDGE_M, 0), beamwidth_deg=np.inf)
free_space_db = 20 * np.log10(4 * np.pi * distance_m * 0.868 / 0.299792458)
level_dbm = BUDGET_DB - free_space_db - excess_db + 10 * np.log10(generator.exponential(size=len(distance_m)))

lines = ["# Synthetic", "from,sender lat,sender long,rx lat,rx long,rx snr,rx rssi"]
for number, (metres, level) in enumerate(zip(distance_m, level_dbm, strict=True)):
    fix = "0,0" if number < 3 else f"{BASE[0] + metres / METRES_PER_DEGREE:.6f},{BASE[1]}"
    reading = f"{min(level - NOISE_DBM, 10):.1f},{max(level, NOISE_DBM):.0f}" if level > FLOOR_DBM else ",lost"
    lines.append(f"!0a0b0c01,{BASE[0]},{BASE[1]},{fix},{reading}")
Path(__file__).with_name("synthetic_walk.csv").write_text("\n".join(lines) + "\n")
