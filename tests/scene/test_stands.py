"""Outlines, overlaps, the grid that finds them, and the scene's file."""

import json

import numpy as np
import pytest
from matplotlib.path import Path
from reference import DATA

from pyforest import Antenna, FileFormatError, Forest, LimitError, ModelError, Scene, Stand, species

WOOD = Forest(0.25, 0.9, 0.7, 25, frequency_ghz=28)
SQUARE = [(0, 0), (10, 0), (10, 10), (0, 10)]


def star(generator, size):
    angle = (np.arange(count := generator.integers(4, 14)) + generator.random(count)) * 2 * np.pi / count
    radius = size * generator.uniform(0.2, 1, count)
    return generator.uniform(0, 100, 2) + radius[:, None] * np.c_[np.cos(angle), np.sin(angle)]


@pytest.mark.parametrize(("count", "size"), [(1, 60), (6, 40), (150, 9)])
def test_optical_depth_against_sampling_along_the_ray(count, size):
    generator, stands = np.random.default_rng(count), []
    for index in range(count):
        forest = None if index % 4 == 3 else WOOD.replace(albedo=0, extinction_per_m=generator.uniform(0.05, 0.3))
        base = generator.choice([0, 4])
        stands.append(
            Stand(forest, star(generator, size)[:: (-1) ** index], top_m=base + generator.uniform(3, 15), base_m=base)
        )
    start, finish = generator.uniform([-20, -20, 0], [120, 120, 18], (2, 30, 3))
    points = start + (finish - start) * (np.arange(20_000)[:, None, None] + 0.5) / 20_000
    extinction = np.zeros(points.shape[:2])
    for stand in stands:
        inside = (points[..., 2] >= stand.base_m) & (points[..., 2] < stand.top_m)
        inside &= (np.abs(points[..., :2] - stand.outline_m[0]) < 2 * size).all(axis=-1)
        inside[inside] = Path(stand.outline_m).contains_points(points[inside][:, :2])
        extinction[inside] = stand.forest.extinction_per_m if stand.forest else 0
    scene = Scene(stands)
    depth = scene._cached_site.geometry.straight_rays(start, finish)
    ends = zip(map(Antenna, start), map(Antenna, finish), strict=True)
    links = [scene.link(tx, rx, frequency_ghz=28, diffraction=False) for tx, rx in ends]
    foliage = [link.foliage_depth_m for link in links]
    assert [-np.log(link.coherent) for link in links] == pytest.approx(depth, abs=1e-5)
    length = np.linalg.norm(finish - start, axis=1)
    assert depth.max() > 1
    assert depth == pytest.approx(extinction.mean(axis=0) * length, abs=0.02)
    assert foliage == pytest.approx((extinction > 0).mean(axis=0) * length, abs=0.08)


@pytest.mark.parametrize(
    ("start", "finish"), [((-5, 10, 2), (45, 10, 2)), ((20, -5, 2), (20, 45, 2)), ((-3, -3, 5), (43, 43, 5))]
)
def test_a_ray_along_shared_faces_counts_the_forest_once(start, finish):
    corners = [(x, y, z) for x in range(0, 40, 10) for y in range(0, 40, 10) for z in (0, 5)]
    scene = Scene(Stand.box(WOOD, (x, x + 10), (y, y + 10), top_m=z + 5, base_m=z) for x, y, z in corners)
    (depth,) = scene._cached_site.geometry.straight_rays(np.array(start, float), np.array(finish, float))
    foliage = scene.link(Antenna(start), Antenna(finish), frequency_ghz=28, tolerance_db=3).foliage_depth_m
    assert depth == pytest.approx(0.25 * foliage)
    assert foliage == pytest.approx(40 * 2**0.5 if start[0] == start[1] else 40)


def test_a_closed_ring_and_repeated_corners_are_the_same_outline():
    stand = Stand(WOOD, [*SQUARE[:2], SQUARE[1], (10, 5), *SQUARE[2:], SQUARE[0]], top_m=9)
    link = Scene([stand]).link(Antenna((5, -5, 1)), Antenna((5, 15, 1)), frequency_ghz=28)
    assert link.foliage_depth_m == pytest.approx(10)


@pytest.mark.parametrize(
    ("changes", "error", "message"),
    [
        ({"outline_m": [(0, 0), (10, 10), (10, 0), (0, 10)]}, ValueError, "crosses itself"),
        ({"outline_m": [(0, 0), (10, 0), (0, 10), (10, 10)]}, ValueError, "crosses itself"),
        ({"outline_m": [(0, 0), (5, 5), (10, 10), (0, 10), (5, 5), (10, 0)]}, ValueError, "crosses itself"),
        ({"outline_m": [(0, 0), (6, 0), (6, 8), (3, 8), (3, 4), (9, 4), (9, 6), (0, 6)]}, ValueError, "crosses itself"),
        ({"outline_m": SQUARE * 2}, ValueError, "crosses itself|no area"),
        ({"outline_m": [(0, 0), (5, 5), (9, 9)]}, ValueError, "no area"),
        ({"outline_m": SQUARE[:2]}, ValueError, "three or more"),
        ({"outline_m": np.zeros((5001, 2))}, LimitError, "limit of 5,000"),
        ({"base_m": 12}, ValueError, "top_m must be above base_m"),
        ({"base_m": -1}, ValueError, "base_m must be a height above the ground"),
        ({"forest": species("ginkgo", frequency_ghz=1.5)}, ModelError, "refit"),
        ({"forest": Forest([0.1, 0.2], 0.9, 0.7, 25)}, ValueError, "single forest"),
        ({"forest": "oak"}, ValueError, "forest must be a Forest"),
    ],
)
def test_a_bad_stand(changes, error, message):
    with pytest.raises(error, match=message):
        Stand(**{"forest": WOOD, "outline_m": SQUARE, "top_m": 10} | changes)


def test_a_bad_scene_or_link():
    stand, here = Stand(WOOD, SQUARE, top_m=10), Antenna((0, 0, 1))
    with pytest.raises(LimitError, match="limit of 50,000"):
        Scene(iter(lambda: stand, None))
    with pytest.raises(ValueError, match="list of Stand"):
        Scene(stand)
    with pytest.raises(ValueError, match="at one place"):
        Scene([stand]).link(here, here, frequency_ghz=28)
    with pytest.raises(ValueError, match="rx must be an Antenna"):
        Scene([stand]).link(here, (9, 0, 1), frequency_ghz=28)
    with pytest.raises(ValueError, match="frequency_ghz .* is it in megahertz"):
        Scene([stand]).link(here, Antenna((9, 0, 1)), frequency_ghz=2400)


VERSION_1 = Scene(
    [
        Stand(WOOD, [(0, 0), (120, 10), (90, 80)], top_m=18, base_m=4),
        Stand.box(Forest(0.04, 0.5, 0.3, 40), (0, 120), (0, 80), top_m=4),
        Stand.box(None, (50, 60), (0, 80), top_m=30),
    ]
)


def test_version_1_opens_and_a_saved_scene_comes_back(tmp_path):
    assert Scene.load(DATA / "scene_v1.json") == VERSION_1
    VERSION_1.save(tmp_path / "site.json")
    assert Scene.load(tmp_path / "site.json") == VERSION_1 != Scene(VERSION_1.stands[:2])
    with pytest.raises(FileExistsError):
        VERSION_1.save(tmp_path / "site.json")


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('"version": 1', '"version": 4', "version is 4"),
        ('"base_m"', '"bottom_m"', "stand 1: 'bottom_m' is not one of"),
        ('"forest": "crowns"', '"forest": "crown"', "stand 1: there is no forest 'crown'"),
        ('"top_m": 30', '"base_m": 3', "stand 3: top_m is missing"),
        ('"top_m": 30', '"top_m": "30"', "stand 3: top_m must be real numbers"),
        ('"top_m": 30', '"top_m": 30, "top_m": 3', "'top_m' is given twice"),
        ('"albedo": 0.9', '"albedo": 90', "forest 'crowns': albedo must be"),
        ('"albedo": 0.9', '"albedo": 0.9, "model": "p833"', "refit"),
    ],
)
def test_a_bad_file_names_the_place(tmp_path, old, new, message):
    (tmp_path / "site.json").write_text((DATA / "scene_v1.json").read_text().replace(old, new))
    with pytest.raises(FileFormatError, match=f"site.json: .*{message}"):
        Scene.load(tmp_path / "site.json")


@pytest.mark.parametrize("odd", [None, True, 7, "x", [], {}, [[1, 2], [3]], {"species": 3}, [{}], 1e999])
def test_any_value_anywhere_in_a_file_is_read_or_refused(tmp_path, odd):
    def changed(node):
        yield odd
        for key in node if isinstance(node, dict) else range(len(node)) if isinstance(node, list) else ():
            for part in changed(node[key]):
                yield {**node, key: part} if isinstance(node, dict) else [*node[:key], part, *node[key + 1 :]]

    outcomes = set()
    for content in changed(json.loads((DATA / "scene_v1.json").read_text())):
        (tmp_path / "site.json").write_text(json.dumps(content))
        try:
            outcomes.add(type(Scene.load(tmp_path / "site.json")))
        except FileFormatError:
            outcomes.add(FileFormatError)
    assert outcomes == {Scene, FileFormatError}
