"""The power from one transmitter at many places."""

from __future__ import annotations

import itertools
import math
from concurrent.futures import Executor
from typing import NamedTuple

import numpy as np

from pyforest._core import batch
from pyforest._core.distribute import map_with_shared
from pyforest._core.progress import progress_bar
from pyforest._core.units import DB_PER_E_FOLD
from pyforest._core.validate import FloatArray
from pyforest._site.air import added_loss_db
from pyforest._site.antenna import ISOTROPIC, Antenna, Placed
from pyforest._site.geometry import Geometry
from pyforest._site.ranges import LEAST_RANGE_M, check_range
from pyforest._site.raster import RasterSite
from pyforest._site.site import AnySite, on_grid, placed
from pyforest._solve.cell_scatter import METHOD_ERROR_DB, Cells, CellScatter
from pyforest._solve.coherent import FAINTEST, Cancel, Wave, straight_log_power
from pyforest._solve.isotropic_source import first_pass
from pyforest._solve.level_woods import wood_tables
from pyforest._solve.mast_trees import mast_trees
from pyforest._solve.method import Method
from pyforest._solve.surroundings import EdgeRule, Surroundings, flown_share, is_coarse
from pyforest._solve.wedges import Radials

_SCATTER_MARGIN_M = 5000
"""As in fortran/canopy/bounce.f90: no trees further than this from a place's track scatter to it."""
_TILE = 256
_TABLE_WALKS = 16_000
_MOST_FROM_ONE_BATCH = 0.25
_STRONG_DIRECT = 1e-4


class Powers(NamedTuple):
    """An element for each place. All are NaN where the way to it crosses a place with no data."""

    loss_db: FloatArray
    error_db: FloatArray
    coherent: FloatArray
    diffuse: FloatArray
    distance_m: FloatArray


class _Job(NamedTuple):
    """What every task needs."""

    geometry: Geometry
    tx: Placed
    rx: Placed
    radials: Radials | None
    """None for straight rays."""
    is_whole: bool
    """Whether the wave has data all the way to every place, so that no straight line need look for gaps."""
    scatter: CellScatter | None
    """None to leave out what the trees scatter."""
    has_troposphere: bool


def powers_at(site: AnySite, tx: Antenna, positions_m: FloatArray, method: Method, rx: Antenna | None = None) -> Powers:
    """With `rx`, or an isotropic antenna, at rows of x, y and height above the ground. They are already checked."""
    frequency_ghz, tolerance_db, seed, _, diffraction, polarisation, scatter, *_ = method
    if tx._needs_aim:
        raise ValueError("tx has a beam, and there is no one receiver for it to face; give it azimuth_deg or target_m")
    site.check_inside("tx", tx.position_m)
    if diffraction and isinstance(site, RasterSite):  # Each worker then gets only this window.
        site = site.about(np.vstack([positions_m, tx.position_m]), _SCATTER_MARGIN_M)
    mast, places = placed(site, tx, tx.position_m + np.array([0, 1, 0])), site.geometry.lifted(positions_m)
    places[np.linalg.norm(places - mast.position, axis=1) < LEAST_RANGE_M, 2] = mast.position[2] + LEAST_RANGE_M
    distance_m = np.linalg.norm(places - mast.position, axis=1)
    check_range(float(distance_m.max()) * diffraction)
    count, receiver = len(places), ISOTROPIC
    if rx is not None:
        receiver = Placed(on_grid(site, rx, mast.position), mast.position - [0, 1, 0], mast.position)
    cells = Cells(np.arange(count), places, positions_m[:, 2], np.ones((count, 2)), np.zeros((count, 2), dtype=np.intp))
    job = _Job(site.geometry, mast, receiver, None, False, None, scatter)
    groups = np.split(cells.number, range(_TILE, count, _TILE))
    if diffraction:
        radials = Radials.of(mast, receiver, Wave.at(frequency_ghz, polarisation), getattr(site, "cell_m", 0.0))
        job = job._replace(radials=radials, is_whole=isinstance(site, RasterSite) and site.has_data_about(places))
        groups = radials.wedges(places)
        if scatter and site.geometry.scatters:
            job, cells = _lit_by_wave(site, job, radials, cells, method)
    elif scatter and site.geometry.scatters:
        source = first_pass(site, mast, places, EdgeRule(), method)
        job = job._replace(scatter=CellScatter(site.geometry, mast, receiver, tolerance_db, seed, source, EdgeRule()))
    tasks = [cells.only(group) for group in groups]
    found = np.empty((4, len(places)))
    found[:, np.concatenate(groups)] = np.concatenate(_run(job, tasks, method.workers, method.executor), axis=1)
    loss_db, error_db, coherent, diffuse = found
    added_db = added_loss_db(site, frequency_ghz, places - mast.position, diffraction)
    passed = 0.1 ** (added_db / 10)
    return Powers(loss_db + added_db, error_db, coherent * passed, diffuse * passed, distance_m)


def _lit_by_wave(site: AnySite, job: _Job, radials: Radials, cells: Cells, method: Method) -> tuple[_Job, Cells]:
    """With what the scattered power needs: the trees about the mast, the level woods' tables and the first pass."""
    mast, rule = job.tx, EdgeRule.of(radials.wave, site.soil)
    near = Surroundings.of(site.geometry, mast.position, radials.wave)
    rule, radials = rule._replace(mast_trees=near.among_trees), radials._replace(is_lit=True, has_table=is_coarse(site))
    if near.among_trees:
        trees = mast_trees(site, mast, near, radials.wave, radials.bearings(cells.places), method)
        radials = radials._replace(trees=trees)
    distance_m = np.linalg.norm(cells.places - mast.position, axis=1)
    flown, short = flown_share(site, radials.wave, distance_m), near.short_share(distance_m)
    cells, tables = cells._replace(shares=np.column_stack([flown, short])), None
    if (flown < 1).any():
        positions_m = np.vstack([np.column_stack([cells.places[:, :2], cells.heights_m]), mast.antenna.position_m])
        tables, table = wood_tables(site, positions_m, rule, _TABLE_WALKS)
        own, chosen = tables[:0], table[:-1]
        if radials.has_table and not job.rx.is_isotropic:
            own, chosen = wood_tables(site, positions_m[:-1], rule, _TABLE_WALKS, job.rx)
            chosen += len(tables)
        cells = cells._replace(tables=np.column_stack([table[:-1], chosen]))
        tables = np.vstack([tables, own, tables[table[-1]]])
    source = first_pass(site, mast, cells.places[short > 0], rule, method)
    fading = near.fading * bool(near.among_trees)
    scatter = CellScatter(
        site.geometry, mast, job.rx, method.tolerance_db, method.seed, source, rule, fading, tables, radials.has_table
    )
    return job._replace(radials=radials, scatter=scatter), cells


def _run(job: _Job, tasks: list[Cells], workers: int, executor: Executor | None) -> list[FloatArray]:
    cancel, done = np.zeros(1, dtype=np.int32), itertools.count(1)
    count = sum(len(task.places) for task in tasks)
    with progress_bar("cells") as advance:

        def report(finished: int) -> None:
            advance(count * finished // len(tasks), count)

        def solve(task: Cells) -> FloatArray:
            rows = _solve(job, task, cancel)
            report(next(done))
            return rows

        report(0)
        if executor is not None:
            return map_with_shared(executor, _solve, job, tasks, report)
        return batch.map_tasks(solve, tasks, workers, cancel=lambda: cancel.fill(1))


def _solve(job: _Job, task: Cells, cancel: Cancel | None = None) -> FloatArray:
    """The first four rows of `Powers`. They depend only on the job and the task."""
    cancel, places = np.zeros(1, dtype=np.int32) if cancel is None else cancel, task.places
    log_coherent = np.zeros(len(places))
    if not job.is_whole:
        log_coherent = straight_log_power(job.geometry, job.tx, places, job.rx.gain_from(places))
    is_known, faintest = ~np.isnan(log_coherent), 0.0 if job.radials is None else FAINTEST
    coherent, diffuse, fan = np.exp(log_coherent), np.zeros(len(places)), None
    if job.radials is not None:
        coherent, tropospheric, diffuse, fan = job.radials.solve(job.geometry, places, task.heights_m, cancel)
        diffuse += tropospheric * job.has_troposphere
    parts, error_db = np.zeros((2, 3, len(places))), np.zeros(len(places))  # By the wave, and by rays
    if job.scatter is not None and is_known.any():
        known, cells = np.maximum(coherent + diffuse, faintest)[is_known], task.only(is_known)
        if fan is not None:
            parts[0][:, is_known] = job.scatter.by_wave(cells, fan, known, cancel)
        parts[1][:, is_known] = job.scatter.by_rays(cells, known + parts[0, 0, is_known], cancel)
    by_wave, diffuse = diffuse + parts[0, 0], diffuse + parts[:, 0].sum(axis=0)

    is_bound = coherent + diffuse < faintest
    with np.errstate(divide="ignore", invalid="ignore"):
        if job.radials is not None:
            coherent = np.maximum(coherent, faintest - diffuse)
            log_coherent = np.log(coherent)
        loss_db, total = 0 - DB_PER_E_FOLD * np.logaddexp(log_coherent, np.log(diffuse)), coherent + diffuse
        if job.scatter is not None:
            error, largest_share = np.hypot(*parts[:, 1]), parts[:, 2].max(axis=0) / total
            error_db = DB_PER_E_FOLD * np.where(error > 0, error / total, 0)
            is_wild = (largest_share > _MOST_FROM_ONE_BATCH) & (error_db > job.scatter.tolerance_db)
            if job.radials is None:
                error_db[is_wild | ((diffuse == 0) & (coherent < _STRONG_DIRECT))] = math.inf
            else:  # Where one batch holds much of the power, the error must reach to the loss without it.
                without_db = -10 * np.log10(np.maximum(1 - largest_share, 0.01))
                error_db = np.where(is_wild, np.maximum(2 * error_db, without_db), error_db)
                error_db = np.hypot(error_db, METHOD_ERROR_DB * by_wave / total)
    error_db[is_bound] = math.inf
    rows = np.stack([loss_db, error_db, coherent, diffuse])
    rows[:, ~is_known] = math.nan
    return rows
