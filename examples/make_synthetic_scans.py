"""Print examples/synthetic_scans.csv: a known forest's angle scans, with seeded noise."""

import numpy as np

from pyforest import Forest

depth, angle = (grid.ravel() for grid in np.meshgrid([10, 30, 60], [0, 1, 2, 4, 7, 11, 16, 25], indexing="ij"))
loss = Forest(0.2, 0.85, 0.7, 10).loss_db(depth, beamwidth_deg=2, angle_deg=angle)
print("# Synthetic data, not measurements: Forest(0.2, 0.85, 0.7, 10), a 2 degree beam, 0.5 dB of noise.")
print("depth_m,angle_deg,loss_db")
for row in zip(depth, angle, loss + np.random.default_rng(0).normal(0, 0.5, depth.size), strict=True):
    print("{},{},{:.2f}".format(*row))
