"""One raster file: whether it is safe to open, what it says of itself, and its cells."""

from __future__ import annotations

import re
import warnings
import weakref
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from pyforest._core.errors import warn
from pyforest._core.optional import optional_module
from pyforest._core.projection import parsed_crs
from pyforest._core.units import METRES_PER_UNIT, length_unit
from pyforest._core.validate import FloatArray, as_path
from pyforest._files.reading.messages import fault, located

_REMOTE = re.compile(r"[a-z][a-z0-9+.-]+:/|[/\\]+vsi", re.IGNORECASE)
_TIFF = (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+")
_ASCII_GRID = re.compile(rb"\s*(ncols|nrows)\s", re.IGNORECASE)
_ASCII_HEADER = re.compile(r"\s*(ncols|nrows|[xy]ll(corner|center)|cellsize|d[xy]|nodata_value)\s", re.IGNORECASE)
_SRTM = re.compile(r"([\w-]+/)*[NS]\d\d[EW]\d{3}[\w. ()-]*\.hgt", re.IGNORECASE)
_OPAQUE = (255, 65535)
_CACHE_BYTES = 128 * 2**20
_CONVERT = "convert it to a plain GeoTIFF, as gdal_translate does"


@dataclass(frozen=True, eq=False)
class RasterFile:
    """What a file's header and its side-car files say."""

    path: Path
    source: str
    """Its name for GDAL, which may lead into a zip file. A renamed SRTM tile has only the name that GDAL needs."""
    driver: str
    columns: int
    rows: int
    transform: FloatArray
    """The 3 by 3 matrix from (column, row, 1) to (x, y, 1). Whole columns and rows are the cells' corners."""
    crs: str | None
    """WKT of the horizontal part."""
    nodata: float | None
    scale: float
    offset: float
    unit: str
    """The unit of the values after `scale` and `offset`, as the file spells it."""
    unit_m: float | None
    alpha: int | None
    """The band that is 0 where there is no data."""
    blank: Any
    """Where an ASCII grid spells NaN, or None for another format."""


def local_path(name: Any) -> Path:
    """Refuse a name that GDAL would look for elsewhere."""
    path = as_path(name)
    if _REMOTE.match(str(name)) or _REMOTE.match(path.as_posix()) or _REMOTE.match(str(path.resolve())):
        raise ValueError(f"only local files are read, got {str(name)!r}; download or unpack it, and give its path")
    return path


def _local_file(name: Any) -> tuple[Path, str, str]:
    """The path, its name for GDAL, and its driver, which is chosen here so that GDAL tries no other."""
    if (path := local_path(name)).exists() and not path.is_file():
        raise fault(path, None, "this is not a file; give a GeoTIFF, or a list of its tiles")
    with path.open("rb") as file:
        start = file.read(64)
    driver = "GTiff" if start.startswith(_TIFF) else "AAIGrid" if _ASCII_GRID.match(start) else None
    if driver is None and path.suffix.lower() in (".hgt", ".zip"):
        return path, _srtm_source(path), "SRTMHGT"
    if start.startswith(b"LASF"):
        raise fault(path, None, "this is a lidar point cloud; grid it into a surface and a ground first, as PDAL does")
    if driver is None:
        cause = "this is not a GeoTIFF, an SRTM tile or an Esri ASCII grid. Others, such as VRT, can point elsewhere"
        raise fault(path, None, f"{cause}, so they are not read; give the tiles themselves, or {_CONVERT}")
    # GDAL would open these two with any driver. To pass over a mask would turn missing data into open ground.
    for beside in (Path(f"{path}{suffix}") for suffix in (".msk", ".MSK")):
        if beside.exists():
            raise fault(path, None, f"its mask is in another file, {beside.name}, which is not read; {_CONVERT}")
    for beside in (Path(f"{stem}{suffix}") for stem in (path, path.with_suffix("")) for suffix in (".aux", ".AUX")):
        if beside.is_file():
            with beside.open("rb") as file:
                if re.match(rb"EHFA_HEADER_TAG[^\0]", file.read(16), re.IGNORECASE):
                    raise fault(path, None, f"{beside.name} is damaged; move it away")
    return path, str(path.absolute()), driver


def _srtm_source(path: Path) -> str:
    if path.suffix.lower() == ".hgt":
        if not (corner := re.search(r"(?i)[NS]\d\d[EW]\d{3}(?!\d)", path.name)):
            raise fault(path, None, "only its name places an SRTM tile, so give it its own back, such as N46E009.hgt")
        return str(path.absolute()) if corner[0] == path.stem else f"{corner[0]}.hgt"
    with _as_faults(path), zipfile.ZipFile(path) as archive:
        tiles = list(filter(_SRTM.fullmatch, archive.namelist()))
    if len(tiles) != 1:
        raise fault(path, None, f"a zip file is read if it holds one SRTM tile, and this has {len(tiles)}; unpack it")
    return f"/vsizip/{{{path.absolute()}}}/{tiles[0]}"


@contextmanager
def gdal_settings(*, side_cars: bool) -> Iterator[None]:
    """Cells are read with side-car files hidden, because GDAL then looks for overviews, in any format."""
    listing = "FALSE" if side_cars else "EMPTY_DIR"
    rasterio = optional_module("rasterio", "maps")
    with rasterio.Env(GDAL_DISABLE_READDIR_ON_OPEN=listing, GDAL_CACHEMAX=_CACHE_BYTES, GTIFF_REPORT_COMPD_CS=True):
        yield


@contextmanager
def _as_faults(path: Path) -> Iterator[None]:
    errors = optional_module("rasterio.errors", "maps")
    try:
        yield
    except (errors.RasterioError, errors.RasterioIOError, errors.CRSError, zipfile.BadZipFile) as error:
        raise fault(path, None, f"this raster is damaged or cut short ({error.__cause__ or error})") from error


def open_dataset(path: Path, source: str, driver: str) -> Any:
    """The file in rasterio, for the caller to close."""
    rasterio = optional_module("rasterio", "maps")
    with _as_faults(path), warnings.catch_warnings():
        warnings.simplefilter("ignore", rasterio.errors.NotGeoreferencedWarning)
        if Path(source).name != source:
            dataset = rasterio.open(source, driver=driver)
        else:
            copy = rasterio.MemoryFile(path.read_bytes(), filename=source)
            weakref.finalize(dataset := copy.open(driver=driver), copy.close)
    if dataset.get_tag_item("OVERVIEW_FILE", "OVERVIEWS"):
        dataset.close()
        raise fault(path, None, "it points to overviews elsewhere; remove OVERVIEW_FILE from its metadata")
    return dataset


def describe_file(name: Any) -> RasterFile:
    """Read a file's header."""
    path, source, driver = _local_file(name)
    with gdal_settings(side_cars=driver != "SRTMHGT"), open_dataset(path, source, driver) as dataset, _as_faults(path):
        transform = np.array(tuple(dataset.transform), float).reshape(3, 3)
        if dataset.transform.is_identity or not np.isfinite(transform).all() or dataset.transform.is_degenerate:
            raise fault(path, None, "it does not say where its cells are or how large; georeference it in a GIS")
        blank = _ascii_blanks(path, dataset.shape) if driver == "AAIGrid" else None
        bands = [colour.name for colour in dataset.colorinterp if colour.name != "alpha"]
        if bands[:3] == ["red", "green", "blue"] or dataset.dtypes[0].startswith("complex"):
            raise fault(path, None, "this is a picture; give the raster of heights or classes that it was drawn from")
        crs, unit_m = horizontal_and_vertical(dataset.crs and dataset.crs.to_wkt(version="WKT2_2019"))
        unit = (dataset.units[0] or dataset.tags(1).get("units") or "").strip()
        unit_m = METRES_PER_UNIT.get(length_unit(unit) or "", unit_m)
        size, coding = (dataset.width, dataset.height), (dataset.nodata, dataset.scales[0], dataset.offsets[0])
        alpha = next((n for n, colour in enumerate(dataset.colorinterp, 1) if n > 1 and colour.name == "alpha"), None)
    if len(bands) == 2 and alpha is None:
        with gdal_settings(side_cars=False), open_dataset(path, source, driver) as dataset, _as_faults(path):
            second = dataset.read(2, out_shape=(64, 64))
        alpha = 2 if second.max() in _OPAQUE and np.isin(second, (0, second.max())).mean() > 0.9 else None
    if len(bands) > 1:
        use = f"; band {alpha} is taken as an alpha band, with no data where it is 0" if alpha else ""
        warn(located(path, None, f"it has {len(bands)} bands, and the first is read{use}"))
    return RasterFile(path, source, driver, *size, transform, crs, *coding, unit, unit_m, alpha, blank)


def _ascii_blanks(path: Path, shape: tuple[int, int]) -> Any:
    """GDAL reads a word as 0, even "nan", and shifts every later cell if one is left out."""
    lines: list[Any] = []
    with path.open(encoding="latin-1") as file:
        for number, line in enumerate(file, 1):
            if line.strip() and (lines or not _ASCII_HEADER.match(line)):
                try:
                    lines.append(~np.isfinite(np.array(line.replace(",", ".").split(), float)))
                except ValueError:
                    raise fault(path, number, "a cell is not a number; mark missing data with NODATA_value") from None
    if (count := sum(map(len, lines))) != shape[0] * shape[1]:
        raise fault(path, None, f"it holds {count:,} numbers, but its header promises {shape[0] * shape[1]:,}")
    return np.concatenate(lines).reshape(shape)


def horizontal_and_vertical(declared: str | None) -> tuple[str | None, float | None]:
    """A system's horizontal part as WKT, and its unit of height."""
    if not declared:
        return None, None
    system = parsed_crs(declared)
    unit_m = next((axis.unit_conversion_factor for axis in system.axis_info if axis.direction == "up"), None)
    return system.to_2d().to_wkt() if system.is_projected or system.is_geographic else None, unit_m


def read_cells(file: RasterFile, dataset: Any, rows: tuple[int, int], columns: tuple[int, int]) -> tuple[Any, Any]:
    """The numbers stored in a window, and where the file itself marks them as missing."""
    with _as_faults(file.path):
        stored = dataset.read(1, window=(rows, columns))
        marked = holds(stored, file.nodata)
        if file.blank is not None:
            marked |= file.blank[slice(*rows), slice(*columns)]
        if file.alpha:
            marked |= ~(dataset.read(file.alpha, window=(rows, columns)) > 0)
        if any(flag.name == "per_dataset" for flag in dataset.mask_flag_enums[0]):
            marked |= dataset.read_masks(1, window=(rows, columns)) == 0
    return stored, marked


def holds(stored: Any, value: float | None) -> Any:
    """Where an array holds a value, as far as its type can."""
    if value is None:
        return np.zeros(stored.shape, bool)
    with np.errstate(over="ignore"):
        return stored == (stored.dtype.type(value) if stored.dtype.kind == "f" else value)
