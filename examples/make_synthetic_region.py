"""Writes synthetic_ground.tif and synthetic_canopy.tif, wooded hills 3.6 km square, and the places on them.

The hills and the woods are made up. They are given a place in UTM zone 32 only so that the maps have one.
"""

from collections.abc import Mapping
from pathlib import Path

import numpy as np
import pyproj
import rasterio
from numpy.typing import NDArray
from scipy.ndimage import gaussian_filter

CRS, WEST_M, SOUTH_M, CELL_M, CELLS = "EPSG:32632", 440_000, 5_320_000, 20, 180
# Metres east and north of the south-west corner, then the height, and the half-widths east and north.
HILLS = [(850, 2700, 95, 600, 500), (2850, 2300, 120, 480, 750), (1500, 650, 70, 850, 420)]
MASTS = {"Beacon Hill": (880, 2660, 30), "East Ridge": (2830, 2250, 25), "Mill Farm": (1750, 1650, 15)}
MESH = {"Church": (1750, 1700, 6), "Inn": (1500, 1500, 4), "Quarry": (150, 3300, 4), "Lodge": (450, 3500, 4)}

FOLDER = Path(__file__).parent
generator = np.random.default_rng(1)
east, north = CELL_M * (np.array(np.meshgrid(np.arange(CELLS), np.arange(CELLS)[::-1])) + 0.5)


def noise(scale_m: float) -> NDArray[np.float64]:
    """Smooth over about this distance, with a standard deviation of 1."""
    field = gaussian_filter(generator.standard_normal(east.shape), scale_m / CELL_M, mode="wrap")
    return field / field.std()


ground_m = 500 + 0.012 * north + 7 * noise(220) + 1.5 * noise(70)
for x, y, height_m, wide_m, long_m in HILLS:
    ground_m += height_m * np.exp(-(((east - x) / wide_m) ** 2) - ((north - y) / long_m) ** 2)

is_wooded = (ground_m - 535) / 50 + noise(110) > 0  # The valleys are mostly fields.
for x, y, _ in MASTS.values():
    is_wooded &= np.hypot(east - x, north - y) > 70
canopy_m = np.where(is_wooded, np.clip(22 + 3 * noise(100), 12, 30), 0)

place = rasterio.Affine(CELL_M, 0, WEST_M, 0, -CELL_M, SOUTH_M + CELLS * CELL_M)
form = {"driver": "GTiff", "count": 1, "width": CELLS, "height": CELLS, "compress": "deflate", "predictor": 2}
for name, values, dtype in (("ground", np.round(8 * ground_m) / 8, "float32"), ("canopy", np.round(canopy_m), "uint8")):
    with rasterio.open(FOLDER / f"synthetic_{name}.tif", "w", crs=CRS, transform=place, dtype=dtype, **form) as file:
        file.write(values.astype(dtype), 1)
        file.units = ["m"]
        file.update_tags(TIFFTAG_IMAGEDESCRIPTION=f"Synthetic {name}, from make_synthetic_region.py")

to_degrees = pyproj.Transformer.from_crs(CRS, "EPSG:4326")


def write_table(name: str, places: Mapping[str, tuple[float, ...]]) -> None:
    lines = ["name,latitude,longitude,height_m"]
    for label, (x, y, height_m) in places.items():
        latitude, longitude = to_degrees.transform(WEST_M + x, SOUTH_M + y)
        lines.append(f"{label},{latitude:.4f},{longitude:.4f},{height_m}")
    (FOLDER / f"synthetic_{name}.csv").write_text("\n".join(lines) + "\n")


write_table("masts", MASTS)
write_table("sensors", {f"S{n + 1}": (*generator.uniform(200, 3400, 2), 1.5) for n in range(30)})
write_table("mesh", MESH)
fields = np.argwhere(
    ~is_wooded & (np.abs(np.degrees(np.arctan2(east - 880, north - 2660)) - 135) < 30) & (north > 1000)
)
pins = ""
for number, cell in enumerate(map(tuple, generator.choice(fields, 20, replace=False)), start=1):
    latitude, longitude = to_degrees.transform(WEST_M + east[cell], SOUTH_M + north[cell])
    point = f"<Point><coordinates>{longitude:.5f},{latitude:.5f}</coordinates></Point>"
    pins += f"<Placemark><name>House {number}</name>{point}</Placemark>\n"
kml = f'<kml xmlns="http://www.opengis.net/kml/2.2"><Document>\n{pins}</Document></kml>\n'
(FOLDER / "synthetic_houses.kml").write_text(kml)
