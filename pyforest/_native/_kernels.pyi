"""The extension that fortran/binding/kernels.pyf describes."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pyforest._core.validate import ComplexArray, FloatArray, Numbers

def cpu_level() -> int: ...
def attach_lapack(address: Sequence[int]) -> None: ...
def gaussian_spectrum(sharpness: float, count: int) -> FloatArray: ...
def thesis_roots(n: int, albedo: float, alpha: float, frequency: FloatArray) -> tuple[ComplexArray, int]: ...
def thesis_harmonics(
    n: int, order: int, terms: int, tail: bool, *link_frequency_estimates: float | FloatArray | ComplexArray
) -> tuple[FloatArray, ComplexArray, ComplexArray, int]: ...
def thesis_loss(n: int, order: int, terms: int, count: int, *links: Numbers) -> tuple[FloatArray, int]: ...
def thesis_powers(n: int, order: int, terms: int, count: int, *links: Numbers) -> tuple[FloatArray, int]: ...
def thesis_link(n: int, terms: int, *link: float) -> tuple[float, float, float]: ...
def random_uniform(state: int) -> tuple[int, float]: ...
def capture_cost(
    angle: FloatArray,
    power_db: FloatArray,
    lobe: float,
    beam: float,
    n: int,
    terms: int,
    linear_cost: bool,
    trial: FloatArray,
) -> float: ...
def capture_step(
    angle: FloatArray,
    power_db: FloatArray,
    lobe: float,
    beam: float,
    n: int,
    terms: int,
    linear_cost: bool,
    candidates: int,
    whole_triples: bool,
    deviation: FloatArray,
    low: FloatArray,
    high: FloatArray,
    state: int,
    best: FloatArray,
    best_cost: float,
) -> tuple[int, FloatArray, float, int]: ...
def exact_links(
    least_terms: int, most_terms: int, count: int, *links_and_cancel: Numbers | NDArray[np.int32]
) -> tuple[FloatArray, int, int]: ...
def exact_depths(most_terms: int, depth: FloatArray, *stand_and_antenna: float) -> tuple[FloatArray, int, int]: ...
def exact_field(terms: int, *stand: float) -> tuple[FloatArray, int]: ...
def exact_link(stored: FloatArray, *stand_link_and_state: float) -> tuple[int, float, float, int]: ...
def coarsest_terms(alpha: float, lobe: float) -> int: ...
def exact_harmonics(terms: int, *link_and_frequency: float | FloatArray) -> tuple[ComplexArray, FloatArray, int]: ...
def next_terms(terms: int) -> int: ...
def outcome_codes() -> tuple[int, int, int]: ...

_Typed = tuple[Any, ...] | NDArray[np.int8]
"""A named tuple that `fortran_type` has registered, or its bytes."""
_Bytes = NDArray[np.int8]
_Integers = NDArray[np.integer[Any]]
_Singles = NDArray[np.float32]
_Words = NDArray[np.int64]

def antenna_gains(source: _Typed, direction: FloatArray) -> FloatArray: ...
def ground_levels(site: _Typed, points: FloatArray) -> FloatArray: ...
def treetops(site: _Typed, points: FloatArray) -> tuple[FloatArray, NDArray[np.int32], FloatArray]: ...
def straight_rays(site: _Typed, start: FloatArray, finish: FloatArray) -> FloatArray: ...
def straight_lines(site: _Typed, origin: FloatArray, places: FloatArray) -> tuple[FloatArray, FloatArray, _Bytes]: ...
def batch_spread(samples: FloatArray) -> tuple[float, float, int]: ...
def link_fields(
    site: _Typed, tx: _Typed, rx: _Bytes, options: _Typed, is_bare: bool, cancel: _Integers, count: int
) -> tuple[FloatArray, FloatArray, int]: ...
def radial_fields(
    site: _Typed,
    tx: _Typed,
    rx: _Typed,
    centre: float,
    tracks: _Bytes,
    first: _Integers,
    places: FloatArray,
    options: _Typed,
    layout: _Typed,
    light: _Singles,
    cancel: _Integers,
) -> tuple[FloatArray, FloatArray, FloatArray, int]: ...
def string_fields(
    site: _Typed,
    tx: _Typed,
    rx: _Typed,
    places: FloatArray,
    steep: FloatArray,
    options: _Typed,
    cancel: _Integers,
    power: FloatArray,
) -> int: ...
def link_batches(
    site: _Typed,
    lit: _Typed,
    tx: _Typed,
    rx: _Typed,
    walks: list[int],
    expected: float,
    deep: _Typed,
    state: _Words,
    batches: int,
    bins: _Typed,
) -> tuple[FloatArray, NDArray[np.int32], int, int]: ...
def voxel_row(site: _Typed, grid: _Typed, row: int, layers: int, across: int) -> _Singles: ...
def first_pass(
    site: _Typed,
    grid: _Typed,
    origin: FloatArray,
    is_buried: bool,
    rule: _Typed,
    starts: FloatArray,
    state: _Words,
    emitted: _Singles,
) -> None: ...
def gather_cells(
    site: _Typed,
    lit: _Typed,
    grid: _Typed,
    emitted: _Singles,
    tx: _Typed,
    rx: _Typed,
    places: FloatArray,
    coherent: FloatArray,
    shares: FloatArray,
    states: _Words,
    tolerance: float,
    most_batches: int,
    cancel: _Integers,
) -> tuple[FloatArray, FloatArray, FloatArray, int]: ...
def level_wood_table(
    trees: _Typed, base: float, top: float, receiver: _Typed, rule: _Typed, walks: int
) -> _Singles: ...
def canopy_cells(
    site: _Typed,
    lit: _Typed,
    tx: _Typed,
    rx: _Typed,
    places: FloatArray,
    known: FloatArray,
    shares: FloatArray,
    tables: _Singles,
    chosen: _Integers,
    has_table: bool,
    cancel: _Integers,
) -> tuple[FloatArray, int]: ...
def link_bounce(
    site: _Typed, rule: _Typed, tx: _Typed, rx: _Typed, tables: _Singles, known: float, bins: _Typed
) -> tuple[FloatArray, int]: ...
