"""A scene as the plain data of its file, and back."""

from __future__ import annotations

import dataclasses
import functools
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pyforest._core import limits
from pyforest._core.errors import errors_of
from pyforest._core.validate import POSITIVE, describe, real_scalar, whole_number
from pyforest._files.formats import RASTER_SCENE_LAYERS, SOIL_AND_AIR
from pyforest._forest.forest import FOREST_PARAMETERS, Forest
from pyforest._forest.species import species
from pyforest._forest.trees import Trees
from pyforest._site.geometry import BUILT
from pyforest._site.ranges import COORDINATE, HEIGHT
from pyforest._site.raster import BASE_FRACTION, RasterSite
from pyforest._site.site import Site
from pyforest._site.soil import AVERAGE_SOIL, WATERS, Soil, checked_soil_and_air
from pyforest._site.stand import SOLID, Stand, checked_forest
from pyforest._site.transect import ProfileSite, profile_site

Adapter = Callable[[Forest | Trees], Forest | Trees]

_TREES_FIELDS = ("in_leaf", "height_m", "density")
_RASTER_NUMBERS = {"base_fraction": BASE_FRACTION, "west_m": COORDINATE, "south_m": COORDINATE, "cell_m": POSITIVE}
_PROFILE_COLUMNS = ("distance_m", "ground_m", "tree_height_m")


def describe_soil_and_air(soil: Soil, air_db_per_km: float | None) -> dict[str, Any]:
    """Those that are not the defaults."""
    fields = {"soil": None if soil == AVERAGE_SOIL else dataclasses.asdict(soil), "air_db_per_km": air_db_per_km}
    return {name: value for name, value in fields.items() if value is not None}


def soil_and_air_from(content: Mapping[str, Any]) -> dict[str, Any]:
    """A soil is written as its name or its fields."""
    soil = _within("soil", _soil, content.get("soil", {}))
    return checked_soil_and_air(soil, content.get("air_db_per_km"))


def _soil(fields: Any) -> Soil:
    if not isinstance(fields, dict):
        return Soil.named(fields)
    _check_keys(fields, [], Soil.__match_args__)
    return Soil(**fields)


def describe_site(site: Site | ProfileSite) -> dict[str, Any]:
    """Each forest once, by name, and the stands. Or else the profile, with its forest."""
    if isinstance(site, ProfileSite):
        profile: dict[str, Any] = {"forest": site.cover and _forest_fields(site.cover)}
        profile |= {name: getattr(site, name).tolist() for name in _PROFILE_COLUMNS}
        if site.soil_numbers is not None:
            profile["other_soils"] = list(map(dataclasses.asdict, site.other_soils))
            profile["soil_numbers"] = site.soil_numbers.tolist()
        return describe_soil_and_air(site.soil, site.air_db_per_km) | {"profile": profile}
    names = {forest: f"forest {number}" for number, forest in enumerate(site.forests, start=1)}
    stands = []
    for stand in site.stands:
        forest = names.get(stand.forest) or (stand.forest and _forest_fields(stand.forest))
        heights = {"top_m": stand.top_m, "base_m": stand.base_m}
        stands.append({"forest": forest, **heights, "outline_m": stand.outline_m.tolist()})
    forests = {name: _forest_fields(forest) for forest, name in names.items()}
    return describe_soil_and_air(site.soil, site.air_db_per_km) | {"forests": forests, "stands": stands}


def describe_rasters(site: RasterSite) -> tuple[dict[str, Any], dict[str, NDArray[Any]]]:
    """The fields, and the layers that it has."""
    fields = {name: getattr(site, name) for name in (*_RASTER_NUMBERS, "crs")}
    fields |= describe_soil_and_air(site.soil, site.air_db_per_km)
    layers = {name: getattr(site, name) for name in RASTER_SCENE_LAYERS if getattr(site, name) is not None}
    return fields | {"forests": list(map(_forest_fields, site.forests))}, layers


def rasters_from(fields: dict[str, Any], layers: Mapping[str, NDArray[Any]], adapt: Adapter) -> RasterSite:
    """The site that `describe_rasters` described. The kernels trust it, so every value is checked."""
    _check_keys(fields, [*_RASTER_NUMBERS, "crs", "forests"], SOIL_AND_AIR)
    if not isinstance(fields["forests"], list) or not fields["forests"] or not isinstance(fields["crs"], str | None):
        raise ValueError('"forests" must be a list of at least one forest, and "crs" a text or null')
    forests = tuple(
        checked_forest(_within(f"forest {n}", _forest, forest, adapt)) for n, forest in enumerate(fields["forests"], 1)
    )
    canopy, ground, kinds, water = map(layers.get, RASTER_SCENE_LAYERS)
    if canopy is None or not (((canopy >= 0) & (canopy <= HEIGHT.high)) | (canopy == -1)).all():
        raise ValueError("canopy_m must hold a height for each cell, or -1 where that is unknown")
    if ground is not None and not (np.abs(ground) <= HEIGHT.high).all():
        raise ValueError("ground_m must hold an elevation for each corner of a cell")
    if len(forests) > 1 if kinds is None else kinds.max(initial=0, where=kinds != BUILT) >= len(forests):
        raise ValueError('kinds must hold the place in "forests" of the forest in each cell, from 0')
    if water is not None and water.max() > len(WATERS):
        raise ValueError("water must hold 0 for land, 1 for fresh water or 2 for the sea")
    given: dict[str, Any] = soil_and_air_from(fields) | {"crs": fields["crs"], "water": water}
    given |= {name: real_scalar(name, fields[name], allowed) for name, allowed in _RASTER_NUMBERS.items()}
    return RasterSite(canopy, ground, kinds, forests, **given)


def _forest_fields(forest: Any) -> dict[str, Any]:
    if forest is SOLID:
        return {"solid": True}
    if isinstance(forest, Trees):
        return {"trees": forest.kind} | {name: getattr(forest, name) for name in _TREES_FIELDS}
    fields = {name: getattr(forest, name) for name in (*FOREST_PARAMETERS, "model", "frequency_ghz", "thickness_m")}
    fields["index_excess"] = forest.index_excess or None
    return {name: value for name, value in fields.items() if value not in (None, float("inf"))}


def site_from(content: Mapping[str, Any], adapt: Adapter) -> Site | ProfileSite:
    """The stands or the profile that a file describes. Each forest passes through `adapt`."""
    if "profile" in content:
        _check_keys(content, ["profile"], SOIL_AND_AIR)
        fields = content["profile"]
        _check_keys(fields, _PROFILE_COLUMNS[:2], ["tree_height_m", "forest", "other_soils", "soil_numbers"])
        forest = None if fields.get("forest") is None else _within("forest", _forest, fields["forest"], adapt)
        given = soil_and_air_from(content) | {"forest": forest}
        if "soil_numbers" in fields or "other_soils" in fields:
            others, numbers = fields.pop("other_soils", None), fields.pop("soil_numbers", None)
            if not isinstance(others, list) or not isinstance(numbers, list):
                raise ValueError('"other_soils" and "soil_numbers" must both be lists')
            soils = [given["soil"], *(_within("other_soils", _soil, soil) for soil in others)]
            given["soil"] = [soils[whole_number("soil_numbers", number, 0, len(others))] for number in numbers]
        return profile_site(**fields | given)
    _check_keys(content, ["stands"], ["forests", *SOIL_AND_AIR])
    named, listed = content.get("forests", {}), content["stands"]
    if not isinstance(named, dict) or not isinstance(listed, list):
        raise ValueError('"forests" must be an object that names each forest, and "stands" a list')
    limits.check_limit("the number of stands", len(listed), limits.STANDS)
    adapt = functools.cache(adapt)
    forests = {name: _within(f"forest {describe(name)}", _forest, fields, adapt) for name, fields in named.items()}
    stands = (_within(f"stand {n}", _stand, fields, forests, adapt) for n, fields in enumerate(listed, start=1))
    return Site(tuple(stands), **soil_and_air_from(content))


def _within(place: str, make: Callable[..., Any], *arguments: Any) -> Any:
    with errors_of(place):
        return make(*arguments)


def _forest(fields: Any, adapt: Adapter) -> Any:
    if isinstance(fields, dict) and fields.get("solid") is True:
        _check_keys(fields, ["solid"], [])
        return SOLID
    if isinstance(fields, dict) and "trees" in fields:
        _check_keys(fields, ["trees"], _TREES_FIELDS)
        return adapt(Trees(fields.pop("trees"), **fields))
    if isinstance(fields, dict) and "species" in fields:
        _check_keys(fields, ["species"], ["frequency_ghz", "in_leaf"])
        return adapt(species(fields["species"], **{key: fields[key] for key in fields if key != "species"}))
    _check_keys(fields, FOREST_PARAMETERS, ["model", "frequency_ghz", "thickness_m", "index_excess"])
    forest = Forest(**fields)
    forest._require_one_forest("a scene")
    return adapt(forest)


def _stand(fields: Any, forests: Mapping[str, Forest | Trees], adapt: Adapter) -> Stand:
    is_box = isinstance(fields, dict) and "outline_m" not in fields and ("x_m" in fields or "y_m" in fields)
    _check_keys(fields, ["forest", "top_m", *(["x_m", "y_m"] if is_box else ["outline_m"])], ["base_m"])
    forest = fields["forest"]
    if isinstance(forest, str):
        if forest not in forests:
            raise ValueError(f'there is no forest {describe(forest)} under "forests"')
        forest = forests[forest]
    elif forest is not None:
        forest = _forest(forest, adapt)
    return (Stand.box if is_box else Stand)(**fields | {"forest": forest})


def _check_keys(fields: Any, needed: Sequence[str], optional: Sequence[str]) -> None:
    """Any object may have a "note", since JSON has no comments."""
    if not isinstance(fields, dict):
        raise ValueError(f"this must be an object with {', '.join(needed)}, got {describe(fields)}")
    fields.pop("note", None)
    if unknown := [key for key in fields if key not in (*needed, *optional)]:
        raise ValueError(f"{describe(unknown[0])} is not one of {', '.join([*needed, *optional, 'note'])}")
    if missing := [key for key in needed if key not in fields]:
        raise ValueError(f"{missing[0]} is missing")
