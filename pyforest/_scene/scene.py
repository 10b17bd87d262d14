"""A scene: where the forest is, from stands, rasters or a path profile."""

from __future__ import annotations

import os
from collections.abc import Iterable, Mapping, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import islice
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from pyforest._core import limits
from pyforest._core.batch import unwrap
from pyforest._core.plausible import doubt_profile
from pyforest._core.progress import activity
from pyforest._core.projection import checked_place
from pyforest._core.results import Record
from pyforest._core.validate import (
    FloatArray,
    Numbers,
    as_path,
    broadcast_shape,
    describe,
    flag,
    real_scalar,
    real_values,
)
from pyforest._files.reading.rasters import read_site
from pyforest._files.reading.saved import is_archive, read_raster_scene, read_scene
from pyforest._files.writing.atomic import write_files
from pyforest._files.writing.saved import raster_scene_bytes, scene_bytes
from pyforest._forest.forest import Forest
from pyforest._forest.trees import Trees
from pyforest._scene.coverage import Area, Coverage, map_grid, solve_cells, warn_of_cells
from pyforest._scene.height_scan import HeightScan, solve_height_scan
from pyforest._scene.link import Link, solve_link
from pyforest._scene.links import Links, foliage_depths, solve_links
from pyforest._scene.network import Network, solve_network
from pyforest._scene.pointing import best_receiver
from pyforest._site.air import check_air
from pyforest._site.antenna import Antenna, checked_antenna
from pyforest._site.description import Adapter, describe_rasters, describe_site, rasters_from, site_from
from pyforest._site.ranges import COORDINATE, HEIGHT, checked_point
from pyforest._site.raster import BASE_FRACTION, RasterSite, assumed_height_m, forests_by_class, raster_site
from pyforest._site.site import AnySite, Setting, Site, check_frequency, check_heights, shape_of
from pyforest._site.soil import AVERAGE_SOIL, Soil, checked_soil_and_air
from pyforest._site.stand import Solid, Stand, checked_forest
from pyforest._site.transect import ProfileSite, profile_site
from pyforest._solve.method import Method


@dataclass(frozen=True, eq=False, init=False, repr=False)
class Scene(Record):
    """Stands of forest on level ground. Metres run east in x and north in y.

    `from_rasters` makes a scene from a file of canopy heights, with hills, and `from_profile` from one path.

    Parameters
    ----------
    stands : iterable of Stand
        Where they overlap, the later one holds.
    soil : Soil
        The ground's surface, which reflects the wave.
    air_db_per_km : float, optional
        What the air absorbs. By default, that of a standard atmosphere at the link's frequency.
    """

    stands: tuple[Stand, ...]
    _rasters: RasterSite | None = None
    _profile: ProfileSite | None = None
    soil: Soil = AVERAGE_SOIL
    air_db_per_km: float | None = None

    def __init__(
        self, stands: Iterable[Stand], *, soil: Soil = AVERAGE_SOIL, air_db_per_km: float | None = None
    ) -> None:
        if not isinstance(stands, Iterable):
            raise ValueError(f"stands must be a list of Stand, got {describe(stands)}")
        listed = tuple(islice(stands, limits.STANDS + 1))
        limits.check_limit("the number of stands", len(listed), limits.STANDS)
        for stand in listed:
            if not isinstance(stand, Stand):
                raise ValueError(f"stands must be a list of Stand, but it holds {describe(stand)}")
        pieces = sum(len(stand._cached_pieces) for stand in listed)
        limits.check_limit("the number of trapezoids that the stands are cut into", pieces, limits.SCENE_PIECES)
        vars(self).update(stands=listed, **checked_soil_and_air(soil, air_db_per_km))

    @classmethod
    def from_rasters(
        cls,
        canopy: Any,
        forest: Any,
        *,
        ground: Any = None,
        surface: Any = None,
        classes: Any = None,
        buildings: Any = None,
        water: Any = None,
        canopy_kind: str = "heights",
        tree_height_m: float | None = None,
        base_fraction: float = 0,
        min_height_m: float = 2,
        missing: str | None = None,
        bounds_m: Sequence[float] | None = None,
        soil: Soil = AVERAGE_SOIL,
        air_db_per_km: float | None = None,
        **reading: Any,
    ) -> Scene:
        """A scene from local GeoTIFF files or SRTM tiles. It needs the extra ``maps``.

        Parameters
        ----------
        canopy : str, os.PathLike, a list of them, or None
            The trees' height above the ground, in one file or in tiles. It is None if there is only terrain.
        forest : Forest, Trees, dict or None
            One ``"exact"`` forest, or None for bare terrain. With `classes`, a forest for each class, `SOLID` for
            buildings, or None for open ground.
        ground, surface, classes : str, os.PathLike or a list of them, optional
            The bare earth's elevation, the elevation with the treetops, and a whole number for each kind of forest.
            Each may be on its own grid. Any two of `canopy`, `ground` and `surface` give the third.
        buildings, water : str, os.PathLike or a list of tiles, optional
            A file of outlines, or a raster that is not 0 there. The manual's page on raster files says more.
        canopy_kind : {"heights", "glad", "eth", "worldcover"}
            The heights of GLAD and ETH have codes for water and snow. ESA's WorldCover holds classes of land cover.
        tree_height_m : float, optional
            The height of WorldCover's trees, or of a wood that covers all the land of a lone `ground` or `surface`.
            By default it is the ``height_m`` of `Trees`. With a `Forest`, such terrain is bare by default.
        base_fraction : float
            The foliage begins at this share of each cell's height.
        min_height_m : float
            Anything lower is open ground.
        missing : str, optional
            ``"open"`` takes cells with no canopy data as open ground. By default, a link over one is NaN.
        bounds_m : array_like, optional
            Read only this window: west, south, east and north, in the scene's coordinates.
        soil, air_db_per_km
            As for `Scene`.
        **reading : Any
            ``around``, ``cell_m``, ``crs``, ``height_unit``, ``ground_unit``, ``nodata`` and ``sea_level_m``, as the
            manual's page on raster files describes them.

        Returns
        -------
        Scene
            With the canopy's coordinates if they are true metres, and otherwise a local projection: see `crs`.
        """
        soil_and_air = checked_soil_and_air(soil, air_db_per_km)
        forests, classes = forests_by_class(forest, classes)
        base_fraction = real_scalar("base_fraction", base_fraction, BASE_FRACTION)
        min_height_m = real_scalar("min_height_m", min_height_m, HEIGHT)
        is_terrain = canopy is None and (ground is None) != (surface is None)
        if tree_height_m is None and (is_terrain or canopy_kind == "worldcover"):
            tree_height_m = assumed_height_m(forest, is_terrain=is_terrain)
        reading |= {"surface": surface, "canopy_kind": canopy_kind, "tree_height_m": tree_height_m}
        reading |= {"buildings": buildings, "water": water}
        read = read_site(canopy, ground=ground, classes=classes, missing=missing, bounds_m=bounds_m, **reading)
        return cls._on(replace(raster_site(read, forests, base_fraction, min_height_m), **soil_and_air))

    @classmethod
    def from_profile(
        cls,
        distance_m: ArrayLike,
        ground_m: ArrayLike,
        *,
        tree_height_m: ArrayLike = 0,
        forest: Forest | Trees | Solid | None = None,
        soil: Soil | Sequence[Soil] = AVERAGE_SOIL,
        air_db_per_km: float | None = None,
        sea_level_m: float | None = None,
    ) -> Scene:
        """A scene from a path profile. It runs along x, and is the same for every y. Each end goes on for 200 m.

        Parameters
        ----------
        distance_m : array_like
            The x of each point, ascending. The steps may be uneven.
        ground_m : array_like
            The bare earth's elevation at each, without the earth's bulge. It is straight between points.
        tree_height_m : array_like
            Above the ground, from each point to the next; or one height for the whole path.
        forest : Forest, Trees or SOLID, optional
            Needed if there are trees.
        soil, air_db_per_km
            As for `Scene`; or a soil for each point, which holds up to the next.
        sea_level_m : float, optional
            Ground under this is the sea's bed. It is raised to the surface, and has the sea's soil and no trees.
        """
        site = profile_site(distance_m, ground_m, tree_height_m, forest, soil, air_db_per_km, sea_level_m)
        doubt_profile(site.distance_m, site.ground_m, sea_is_given=sea_level_m is not None)
        return cls._on(site)

    @classmethod
    def _on(cls, site: AnySite) -> Scene:
        scene = cls(site.stands if isinstance(site, Site) else (), soil=site.soil, air_db_per_km=site.air_db_per_km)
        if not isinstance(site, Site):
            vars(scene)["_rasters" if isinstance(site, RasterSite) else "_profile"] = site
        vars(scene)["_cached_site"] = site
        return scene

    @property
    def crs(self) -> str | None:
        """The projection of the scene's x and y, as WKT, or None if it has none."""
        return self._cached_site.crs

    @property
    def bounds_m(self) -> tuple[float, float, float, float]:
        """The extent of the rasters, the stands or the profile: west, south, east and north."""
        return self._cached_site.bounds_m

    def position(self, latitude_deg: ArrayLike, longitude_deg: ArrayLike, height_m: ArrayLike) -> FloatArray:
        """The ``position_m`` of a place on WGS 84, in a scene from rasters.

        Parameters
        ----------
        latitude_deg, longitude_deg : array_like
            A place off the map is refused.
        height_m : array_like
            Above the ground.

        Returns
        -------
        ndarray
            With x, y and the height along its last axis.
        """
        if self._rasters is None:
            raise ValueError("a scene of stands or a profile has no latitude or longitude; give positions in metres")
        x, y = checked_place(self.crs, self.bounds_m, latitude_deg, longitude_deg)
        height = real_values("height_m", height_m, HEIGHT)
        broadcast_shape(("latitude_deg", "height_m"), (x, height))
        return np.stack(np.broadcast_arrays(x, y, height), axis=-1)

    def from_sea_level(self, position_m: ArrayLike) -> FloatArray:
        """A position whose height is above sea level, as one above the ground, which is what an `Antenna` takes.

        Parameters
        ----------
        position_m : array_like
            x, y and that height. One that is under the ground is refused.
        """
        position, site = checked_point("position_m", position_m, COORDINATE), self._cached_shape
        site.check_inside("the place", position)
        if not position[2] >= (ground_m := site.geometry.lifted(position * [1, 1, 0])[2]):
            raise ValueError(f"{position[2]:g} m above sea level is under the ground, which is at {ground_m:.1f} m")
        return position - [0, 0, ground_m]

    def __repr__(self) -> str:
        if self._rasters is not None:
            rows, columns = self._rasters.canopy_m.shape
            return f"<Scene of {columns:,} by {rows:,} raster cells of {self._rasters.cell_m:g} m>"
        if self._profile is not None:
            return f"<Scene of a profile of {len(self._profile.distance_m):,} points>"
        return f"<Scene of {len(self.stands):,} stand{'s' * (len(self.stands) != 1)}>"

    @cached_property
    def _cached_site(self) -> AnySite:
        return self._rasters or self._profile or Site(self.stands, self.soil, self.air_db_per_km)

    @cached_property
    def _cached_shape(self) -> AnySite:
        """For what needs no frequency. It is kept, since large rasters are slow to pack."""
        return shape_of(self._cached_site)

    def link(
        self,
        tx: Antenna,
        rx: Antenna,
        *,
        frequency_ghz: float,
        polarisation: str = "vertical",
        diffraction: bool = True,
        tolerance_db: float = 0.1,
        seed: int = 0,
        workers: int | None = 1,
    ) -> Link:
        """The loss between two antennas, with the scattered power by Monte Carlo.

        Parameters
        ----------
        tx, rx : Antenna
            Either may be inside a stand, outside, or above.
        frequency_ghz : float
            The link's frequency. `Trees` follow it. A `Forest`'s parameters must be those for about that frequency.
        polarisation : str
            ``"vertical"`` or ``"horizontal"``, at both ends.
        diffraction : bool
            Whether the coherent part is a wave. If not, it is a straight ray: the ground absorbs, and the air does not.
        tolerance_db : float
            Sampling goes on until the standard error is within this. Halving it takes four times as long.
        seed : int
            One seed gives one result, to the bit.
        workers : int
            The number of threads; -1 for every core. It does not change the result.

        Warns
        -----
        ConvergenceWarning
            If the power is too rare to sample to the tolerance.
        ValidityWarning
            If a forest's own ``frequency_ghz`` is over 1.5 times from the link's.
        """
        return solve_link(self._setting(tx, rx, frequency_ghz, tolerance_db, seed, workers, diffraction, polarisation))

    def links(
        self,
        tx: Antenna | Sequence[Antenna] | ArrayLike,
        rx: Antenna | Sequence[Antenna] | ArrayLike,
        *,
        frequency_ghz: float,
        polarisation: str = "vertical",
        diffraction: bool = True,
        tolerance_db: float = 0.5,
        seed: int = 0,
        workers: int | None = 1,
    ) -> Links:
        """Arrays of links. Where 200 or more share an end, they are solved together, as a map's cells are.

        Each end is an `Antenna`, a sequence of them, or the positions of isotropic ones along a last axis of 3. The
        two ends broadcast, as in NumPy. The other arguments are those of `link`.

        Warns
        -----
        ValidityWarning
            With the index of a link that is NaN or too faint to resolve. The others are solved all the same.
        """
        site, method = self._prepared(frequency_ghz, tolerance_db, seed, workers, diffraction, polarisation)
        with activity("links"):
            return solve_links(site, tx, rx, method)

    def foliage_depth_m(self, tx_m: ArrayLike, rx_m: ArrayLike) -> Numbers:
        """How much of each straight line is in forest, for a slab's `Forest.loss_db`. It takes no notice of hills.

        Parameters
        ----------
        tx_m, rx_m : array_like
            Positions, with x, y and the height above the ground along the last axis. They broadcast.
        """
        return unwrap(foliage_depths(self._cached_shape, tx_m, rx_m))

    def height_scan(
        self,
        tx: Antenna,
        rx: Antenna,
        heights_m: ArrayLike,
        *,
        frequency_ghz: float,
        polarisation: str = "vertical",
        diffraction: bool = True,
        tolerance_db: float = 0.3,
        seed: int = 0,
        workers: int | None = 1,
    ) -> HeightScan:
        """The link with its receiver at each of `heights_m` above the ground. The other arguments are those of `link`.

        An antenna with no aim faces the other at every height. A link is reciprocal, so swap the two antennas to
        scan the transmitter's height.
        """
        setting = self._setting(tx, rx, frequency_ghz, tolerance_db, seed, workers, diffraction, polarisation)
        with activity("heights"):
            return solve_height_scan(setting, heights_m)

    def best_pointing(
        self,
        tx: Antenna,
        rx: Antenna,
        *,
        frequency_ghz: float,
        polarisation: str = "vertical",
        diffraction: bool = True,
        tolerance_db: float = 0.1,
        seed: int = 0,
        workers: int | None = 1,
    ) -> Antenna:
        """The receiver, turned to where it receives most. The arguments are those of `link`.

        Returns
        -------
        Antenna
            With its ``azimuth_deg`` and ``elevation_deg`` set. An isotropic antenna or a dipole comes back as it was.
        """
        setting = self._setting(tx, rx, frequency_ghz, tolerance_db, seed, workers, diffraction, polarisation)
        return best_receiver(setting)

    def coverage(
        self,
        tx: Antenna,
        *,
        frequency_ghz: float,
        cell_m: float,
        height_m: float = 1.5,
        rx: Antenna | None = None,
        bounds_m: Sequence[float] | None = None,
        reach_m: float | None = None,
        polarisation: str = "vertical",
        diffraction: bool = True,
        scatter: bool = True,
        tolerance_db: float = 0.5,
        seed: int = 0,
        workers: int | None = 1,
        executor: Executor | None = None,
    ) -> Coverage:
        """A map of the loss from a transmitter to a receiver at the centre of each cell.

        Parameters
        ----------
        tx : Antenna
            One with a beam needs an aim.
        frequency_ghz : float
            As for `link`.
        cell_m : float
            The side of a cell.
        height_m : float
            The receiver's height above the ground.
        rx : Antenna, optional
            The receiver, whose position is ignored. With no azimuth it faces the mast. By default it is isotropic.
        bounds_m : array_like, optional
            West, south, east and north. By default, the rasters' extent, or a little more than the stands and `tx`.
        reach_m : float, optional
            Cells further than this from the mast are left out, as NaN. With no `bounds_m`, the map is cut to fit.
        polarisation, diffraction
            As for `link`.
        scatter : bool
            False gives the coherent part alone. That is quick, and its loss is far too high under and behind trees.
        tolerance_db : float
            The standard error to reach in each cell.
        seed : int
            One seed gives one map, to the bit, for any `workers` or `executor`.
        workers : int
            The number of threads; -1 for every core.
        executor : concurrent.futures.Executor, optional
            Solves the cells, a wedge at a time. A Dask client's is ``client.get_executor()``.

        Warns
        -----
        ConvergenceWarning
            With the number of cells that did not reach the tolerance.
        ValidityWarning
            With the number of cells that are NaN for want of data.
        """
        solver = tolerance_db, seed, workers, diffraction, polarisation, scatter, executor
        site, method = self._prepared(frequency_ghz, *solver)
        check_heights(site, {"the mast": checked_antenna("tx", tx).position_m})
        area = Area.of(cell_m, height_m, reach_m, bounds_m, rx)
        with activity("coverage"):
            found = solve_cells(site, tx, *map_grid(site, [tx], area), area, method)
        warn_of_cells([found], method.tolerance_db)
        return found

    def network(
        self,
        masts: Mapping[str, Antenna],
        *,
        frequency_ghz: float,
        cell_m: float,
        budget_db: float | Mapping[str, float],
        availability: float | None = None,
        height_m: float = 1.5,
        rx: Antenna | None = None,
        bounds_m: Sequence[float] | None = None,
        reach_m: float | None = None,
        polarisation: str = "vertical",
        diffraction: bool = True,
        scatter: bool = True,
        tolerance_db: float = 0.5,
        seed: int = 0,
        workers: int | None = 1,
        executor: Executor | None = None,
    ) -> Network:
        """The maps of several masts on one grid. The other arguments, and the warnings, are those of `coverage`.

        Parameters
        ----------
        masts : dict
            An `Antenna` for each name.
        budget_db : float or dict
            As for `Coverage.received_dbm`: one for all the masts, or one for each name.
        availability : float, optional
            The levels are those exceeded for this share of the time. By default, they are mean powers.
        """
        solver = tolerance_db, seed, workers, diffraction, polarisation, scatter, executor
        site, method = self._prepared(frequency_ghz, *solver)
        area = Area.of(cell_m, height_m, reach_m, bounds_m, rx)
        with activity("network"):
            return solve_network(site, masts, budget_db, availability, area, method)

    def save(self, path: str | os.PathLike[str], *, overwrite: bool = False) -> None:
        """Write the scene, whole or not at all. The arguments are those of `Forest.save`.

        Stands and profiles are JSON. A scene from rasters is a zip archive that holds its cells, up to 50 million.
        """
        path, overwrite = as_path(path), flag("overwrite", overwrite)
        if not isinstance(self._cached_site, RasterSite):
            content = scene_bytes(describe_site(self._cached_site))
        elif path.suffix.lower() == ".json":
            raise ValueError(f"a scene from rasters is saved as a zip archive, so end its name in .zip, got {path}")
        else:
            content = raster_scene_bytes(*describe_rasters(self._cached_site))
        write_files({path: content}, overwrite=overwrite)

    @staticmethod
    def load(path: str | os.PathLike[str]) -> Scene:
        """Read a scene that `save` wrote, or that was written by hand.

        Parameters
        ----------
        path : str or os.PathLike
            The file to read.
        """
        return load_scene(path, checked_forest)

    def _setting(self, tx: Antenna, rx: Antenna, *arguments: Any) -> Setting:
        site, method = self._prepared(*arguments)
        setting = Setting(site, tx, rx, *method[:6])
        check_heights(site, {"tx": tx.position_m, "rx": rx.position_m})
        return setting

    def _prepared(self, *arguments: Any) -> tuple[AnySite, Method]:
        """The site that the solvers see, and their `Method`, checked."""
        method = Method(*arguments).checked()
        site = self._site_at(method.frequency_ghz, method.polarisation)
        check_frequency(site, method.frequency_ghz)
        if method.diffraction:
            check_air(site, method.frequency_ghz)
        return site, method

    def _site_at(self, frequency_ghz: float, polarisation: str) -> AnySite:
        """The site with its Trees as Forests. The last one is kept, since large rasters are slow to pack."""
        site = self._cached_site
        forests = {trees: trees.at(frequency_ghz, polarisation) for trees in site.forests if isinstance(trees, Trees)}
        if not forests:
            return site
        last = vars(self).get("_cached_resolved")
        if last is None or last[0] != forests:
            last = vars(self)["_cached_resolved"] = forests, site.with_forests(lambda own: forests.get(own, own))
        return last[1]


def load_scene(path: str | os.PathLike[str], adapt: Adapter) -> Scene:
    """`Scene.load`, with each forest passed through `adapt`."""
    if is_archive(as_path(path)):
        return Scene._on(read_raster_scene(as_path(path), lambda fields, layers: rasters_from(fields, layers, adapt)))
    return read_scene(path, lambda content: Scene._on(site_from(content, adapt)))
