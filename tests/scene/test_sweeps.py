"""The coherent power over random ground and woods has no jump, and is the same from either end."""

import numpy as np
import pytest
from scenes import both_ways
from scipy.ndimage import maximum_filter1d

from pyforest import Antenna, Forest, Scene
from pyforest._core.errors import held_warnings

KINDS = "level", "sloping", "hilly", "wooded", "wooded hills"
DEEPEST_DB = 60


def random_link(random, kind):
    """A synthetic profile, a frequency, and the range and the two heights."""
    length_m, frequency_ghz = np.exp(random.uniform(np.log([100, 0.1]), np.log([2000, 3])))
    x, wood = np.linspace(0, 1.2 * length_m, 121), {}
    ground = 1000 + x * random.uniform(-0.2, 0.2) * (kind != "level")
    for centre, width, height in (
        random.uniform([0, 0.08, -0.02], [1, 0.25, 0.03], (3 * ("hill" in kind), 3)) * length_m
    ):
        ground += height * np.exp(-(((x - centre) / width) ** 2))
    if "wooded" in kind:
        tops = np.repeat(random.uniform(8, 25, 6) * [1, *random.integers(2, size=5)], 21)[:121]
        wood = {
            "tree_height_m": np.roll(tops, random.integers(121)),
            "forest": Forest(random.uniform(0.01, 0.2), 0, 0.5, 20),
        }
    return Scene.from_profile(x, ground, **wood), frequency_ghz, np.array([length_m, *random.uniform([2, 1], [35, 25])])


def ends_of(length_m, tx_m, rx_m):
    return Antenna((0, 0, tx_m)), Antenna((length_m, 0, rx_m))


def largest_jump_db(power):
    """Waves can cancel, so each step is judged against the strongest of its neighbours."""
    nearby = np.maximum(maximum_filter1d(power, 15)[1:-1], 0.1 ** (DEEPEST_DB / 10))
    return 10 * np.log10(1 + np.abs(np.diff(power, 2)) / nearby).max()


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("moved", ["range", "height"])
def test_sweeps_have_no_jump(kind, moved):
    random, jumps_db = np.random.default_rng(0), []
    for _ in range(4):
        scene, frequency_ghz, start = random_link(random, kind)
        # Forty steps to a fringe between the direct and the reflected wave, or finer.
        fringe_m = 0.3 / frequency_ghz * start[0] / (2 * start[1])
        rise_m = min(fringe_m / 40, 0.05)
        step = np.array([min(rise_m / start[2], 1e-3) * start[0], 0, 0] if moved == "range" else [0, 0, rise_m])
        with held_warnings():
            power = [scene.link(*ends_of(*start + i * step), frequency_ghz=frequency_ghz).total for i in range(40)]
        jumps_db.append(largest_jump_db(np.array(power)))
    assert max(jumps_db) < 0.5


@pytest.mark.parametrize("kind", KINDS)
def test_swapping_the_ends_changes_little(kind):
    random, changes_db = np.random.default_rng(0), []
    for _ in range(30):
        scene, frequency_ghz, place = random_link(random, kind)
        with held_warnings():
            ahead, back = (link.loss_db for link in both_ways(scene, *ends_of(*place), frequency_ghz=frequency_ghz))
        if ahead < DEEPEST_DB:
            changes_db.append(abs(ahead - back))
    assert len(changes_db) > 20
    assert max(changes_db) < 0.5
