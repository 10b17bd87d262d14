"""The terrain and the land cover about a place, from public servers. No other code uses the network."""

from __future__ import annotations

import errno
import http.client
import itertools
import math
import os
import re
import time
import urllib.error
import urllib.request
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from pyforest._core.errors import warn
from pyforest._core.optional import optional_module
from pyforest._core.progress import progress_bar
from pyforest._core.projection import LONGITUDE, local_crs, outline, to_globe
from pyforest._core.validate import Range, as_path, describe, flag, real_scalar
from pyforest._files.writing.atomic import check_targets, write_files
from pyforest._files.writing.geotiff import geotiff_bytes

CELL_M = 30.0
_STAMP = {"format": "pyforest-terrain", "format_version": "1"}
_LATITUDE = Range(-84.0, 84.0, "between -84 and 84 degrees")
_REACH = Range(100.0, 50_000.0, "between 100 and 50,000 metres")
_MARGIN_CELLS, _MARGIN_DEG = 10, 0.002
_TRIES, _PAUSE_S, _TIMEOUT_S = 3, 1.0, 30
_BUILT, _WATER = 50, 80
_SHORE_M, _MOST_ODD_CELLS = 5.0, 100
"""The two sources differ at a coast, and in its rocks."""


class _Source(NamedTuple):
    host: str
    path: str
    tile_deg: int
    resampling: str
    credit: str


_SURFACE = _Source(
    "https://copernicus-dem-30m.s3.amazonaws.com",
    "/Copernicus_DSM_COG_10_{0}_00_{1}_00_DEM/Copernicus_DSM_COG_10_{0}_00_{1}_00_DEM.tif",
    1,
    "bilinear",
    "Produced using Copernicus WorldDEM-30 © DLR e.V. 2010-2014 and © Airbus Defence and Space GmbH 2014-2018 provided "
    "under COPERNICUS by the European Union and ESA; all rights reserved",
)
_COVER = _Source(
    "https://esa-worldcover.s3.eu-central-1.amazonaws.com",
    "/v200/2021/map/ESA_WorldCover_10m_2021_v200_{0}{1}_Map.tif",
    3,
    "nearest",
    "© ESA WorldCover project 2021 / Contains modified Copernicus Sentinel data (2021) processed by ESA WorldCover "
    "consortium",
)


def fetch_terrain(
    latitude_deg: float,
    longitude_deg: float,
    reach_m: float,
    folder: str | os.PathLike[str],
    *,
    mirror: str | None = None,
    overwrite: bool = False,
) -> dict[str, Any]:
    """Download the Copernicus surface and ESA's WorldCover about a place, at 30 m. It needs the extra ``maps``.

    Parameters
    ----------
    latitude_deg, longitude_deg : float
        On WGS 84.
    reach_m : float
        How far to each side, up to 50 km.
    folder : str or os.PathLike
        It is made if need be. It gets four GeoTIFFs and ``credits.txt``, or nothing.
    mirror : str, optional
        A URL that replaces both hosts.
    overwrite : bool
        Whether to replace files that exist.

    Returns
    -------
    dict
        The keywords of `Scene.from_rasters`, less the forest.

    Raises
    ------
    ConnectionError
        If a server fails three times, or lacks a tile where the other source has land.
    """
    place = real_scalar("latitude_deg", latitude_deg, _LATITUDE), real_scalar("longitude_deg", longitude_deg, LONGITUDE)
    half = math.ceil(real_scalar("reach_m", reach_m, _REACH) / CELL_M) + _MARGIN_CELLS
    if mirror is not None and not (isinstance(mirror, str) and re.fullmatch(r"https?://[!-~]+", mirror)):
        raise ValueError(f"mirror must be a URL that starts with http:// or https://, got {describe(mirror)}")
    folder, overwrite, crs = as_path(folder), flag("overwrite", overwrite), local_crs(*place)
    paths = {name: folder / f"{name}.tif" for name in ("surface", "trees", "buildings", "water")}
    if folder.exists():
        check_targets([*paths.values(), folder / "credits.txt"], overwrite=overwrite)

    layers = {source: np.full((2 * half, 2 * half), np.nan, np.float32) for source in (_SURFACE, _COVER)}
    tiles = [(source, url) for source in layers for url in _tiles(source, mirror, crs, half * CELL_M)]
    absent = {}
    with progress_bar("tiles") as advance:
        for done, (source, url) in enumerate(tiles):
            advance(done, len(tiles))
            if not _fetch(source, url, crs, layers[source]):
                absent[source] = url
    surface, cover = (layer[::-1] for layer in layers.values())
    has_cover = cover > 0
    for source, is_odd in (
        (_SURFACE, np.isnan(surface) & has_cover & (cover != _WATER)),
        (_COVER, ~has_cover & (surface > _SHORE_M)),
    ):
        if is_odd.sum() > _MOST_ODD_CELLS:
            cause = "there is no data here, though the other source has land; get rasters for this place elsewhere"
            raise ConnectionError(errno.ENOENT, cause, absent.get(source, mirror or source.host))
    if np.isnan(surface).all():
        warn("no tile is within reach, so it is all taken as open sea; if it is not, check the place and any mirror")
    cover, surface = np.where(has_cover & ~np.isnan(surface), cover, _WATER), np.nan_to_num(surface)

    bands = {"surface": {"elevation_m": surface}, "trees": {"worldcover": cover}}
    bands |= {"buildings": {"built": cover == _BUILT}, "water": {"water": cover == _WATER}}
    grid: dict[str, Any] = {"west_m": -half * CELL_M, "south_m": -half * CELL_M, "cell_m": CELL_M, "crs": crs}
    files = {folder / "credits.txt": f"{_SURFACE.credit}.\n{_COVER.credit}.\n".encode()}
    for name, path in paths.items():
        tags = {"TIFFTAG_COPYRIGHT": (_SURFACE if name == "surface" else _COVER).credit}
        files[path] = geotiff_bytes(bands[name], **grid, tags=tags, stamp=_STAMP)
    folder.mkdir(parents=True, exist_ok=True)
    write_files(files, overwrite=overwrite)
    return {"canopy": paths.pop("trees"), "canopy_kind": "worldcover", **paths}


def _tiles(source: _Source, mirror: str | None, crs: str, half_m: float) -> Iterator[str]:
    """Each is named after its south-west corner."""
    latitudes, longitudes = map(np.asarray, to_globe(crs, *outline((-half_m, -half_m, half_m, half_m))))
    size, parts = source.tile_deg, (latitudes, np.unwrap(longitudes, period=360))
    spans = [(int((part.min() - _MARGIN_DEG) // size) * size, math.ceil(part.max() + _MARGIN_DEG)) for part in parts]
    for row, column in itertools.product(*(range(*span, size) for span in spans)):
        column = (column + 180) % 360 - 180
        path = source.path.format(f"{'NS'[row < 0]}{abs(row):02}", f"{'EW'[column < 0]}{abs(column):03}")
        yield (mirror or source.host).rstrip("/") + path


def _fetch(source: _Source, url: str, crs: str, layer: Any) -> bool:
    """Put a tile's part into the layer. False if the server says that there is no such tile."""
    errors = optional_module("rasterio.errors", "maps")
    for attempt in range(_TRIES):
        time.sleep(_PAUSE_S * attempt)
        try:  # GDAL does not tell a missing file from a failure, so its first byte is asked for here.
            first_byte = urllib.request.Request(url, headers={"Range": "bytes=0-0"})
            urllib.request.urlopen(first_byte, timeout=_TIMEOUT_S).close()
            _read(source, url, crs, layer)
            return True
        except (OSError, http.client.HTTPException, errors.RasterioError) as error:
            if isinstance(error, urllib.error.HTTPError) and error.code == http.client.NOT_FOUND:
                return False
            cause = error.__cause__ or error
    raise ConnectionError(errno.EIO, f"the download failed {_TRIES} times, and nothing was written ({cause})", url)


def _read(source: _Source, url: str, crs: str, layer: Any) -> None:
    """GDAL's warper asks only for the blocks that it needs."""
    rasterio, warp = optional_module("rasterio", "maps"), optional_module("rasterio.warp", "maps")
    settings = {"GDAL_DISABLE_READDIR_ON_OPEN": "EMPTY_DIR", "CPL_VSIL_CURL_NON_CACHED": "/vsicurl/"}
    half_m, method = len(layer) / 2 * CELL_M, warp.Resampling[source.resampling]
    grid = {"dst_transform": rasterio.Affine(CELL_M, 0, -half_m, 0, -CELL_M, half_m), "dst_crs": crs}
    with (
        rasterio.Env(GDAL_HTTP_TIMEOUT=_TIMEOUT_S, **settings),
        rasterio.open(f"/vsicurl/{url}", driver="GTiff") as file,
    ):
        warp.reproject(
            rasterio.band(file, 1), layer, **grid, dst_nodata=np.nan, resampling=method, init_dest_nodata=False
        )
