"""The tabulated forests."""

from __future__ import annotations

import csv
import difflib
import functools
import itertools
import math
import re
from collections.abc import Iterator
from dataclasses import dataclass

from pyforest._core.errors import warn
from pyforest._core.package_data import data_lines
from pyforest._core.units import FREQUENCY, HALF_WIDTH_PER_WIDTH, THICKNESS
from pyforest._core.validate import describe, flag, real_scalar
from pyforest._forest.forest import Forest
from pyforest._forest.trees import kind_named
from pyforest._models.narrow_lobe import LISTING_LOBE

PROVENANCE = (
    "The species are from Recommendation ITU-R P.833-10, Tables 5 to 8, by way of a third party's "
    "transcription; most rows rest on that one source. The orchards are from Cho's 1989 dissertation."
)

_METRES_PER_TREE = 13
_WIDEST_RATIO = 1.5
_SEASONS_RATIO = 2.0
"""The widest ratio of frequencies over which a bare row is compared with a leafy one."""


@dataclass(frozen=True)
class SpeciesEntry:
    """One row of `species_table`.

    Attributes
    ----------
    name : str
        The name that `species` takes.
    in_leaf : bool
        The state of the trees.
    forest : Forest
        The parameters, with their frequency and the model that they were fitted under.
    source : str
        Where the figures are from, and whether a second source confirms them.
    """

    name: str
    in_leaf: bool
    forest: Forest
    source: str


@functools.cache
def species_table() -> tuple[SpeciesEntry, ...]:
    """Every tabulated forest.

    68 are from Recommendation ITU-R P.833-10, Tables 5 to 8, read from a third party's transcription.
    Three are the dissertation's fits to a pecan orchard.
    """
    entries = []
    for row in csv.DictReader(data_lines("p833_species.csv")):
        name, in_leaf, check = row.pop("species"), row.pop("in_leaf") == "True", row.pop("check")
        forest = Forest(**{key: float(value) for key, value in row.items()}, model="p833")
        entries.append(SpeciesEntry(name, in_leaf, forest, f"ITU-R P.833-10, transcribed: {check}"))
    return (*entries, *orchard_entries())


def orchard_entries() -> Iterator[SpeciesEntry]:
    """The dissertation's three fits to a pecan orchard, fewest trees first. They are rows of cases.csv."""
    lobe = math.degrees(LISTING_LOBE / HALF_WIDTH_PER_WIDTH)
    rows = {int(row["trees"]): row for row in csv.DictReader(data_lines("cases.csv")) if row["kind"] == "fit"}
    for trees, row in sorted(rows.items()):
        extinction = float(row["depth"]) / (trees * _METRES_PER_TREE)  # Eq. (1-6a)
        albedo, alpha = float(row["albedo"]), float(row["alpha"])
        forest = Forest(extinction, albedo, alpha, lobe, model="zero-order", frequency_ghz=57.6)
        name = f"orchard {trees} {'tree' if trees == 1 else 'trees'}"
        yield SpeciesEntry(name, False, forest, "Cho (1989), Table 2-2")


def entries_named(name: str) -> list[SpeciesEntry]:
    """The rows of one species, or an error that suggests what was meant."""
    if not isinstance(name, str):
        raise ValueError(f"name must be the name of a species, got {describe(name)}")
    wanted = re.sub(r"[\s_-]+", " ", name[:200]).strip().casefold()
    if entries := [entry for entry in species_table() if entry.name == wanted]:
        return entries
    names = list(dict.fromkeys(entry.name for entry in species_table()))
    near = [known for known in names if wanted and wanted in known] or difflib.get_close_matches(wanted, names)
    advice = f"did you mean {' or '.join(map(repr, near))}?" if near else f"choose from {', '.join(names)}."
    raise ValueError(f"there is no species {describe(name)}; {advice} {_use_trees(name)}")


def default_leaf_state(name: str) -> bool:
    """In leaf, unless the species was only measured bare."""
    return any(entry.in_leaf for entry in entries_named(name))


def species(
    name: str,
    *,
    frequency_ghz: float | None = None,
    in_leaf: bool | None = None,
    model: str | None = None,
    thickness_m: float = math.inf,
) -> Forest:
    """A tabulated forest. See `species_table` for the rows and their source.

    Parameters
    ----------
    name : str
        Such as "London plane", in any case.
    frequency_ghz : float
        The rows are separate fits, so none is interpolated. The nearest by ratio is taken, with a warning,
        up to a factor of 1.5. It may be left out for a species with one row.
    in_leaf : bool, optional
        The default is in leaf, except for the orchards, which were measured bare.
    model : str, optional
        The default is the model that the row was fitted under. Another gives a warning.
    thickness_m : float
        The stand's thickness. The tabulated models take none, so unless `model` is given the row is
        passed through `Forest.refit` first, with a warning.

    Warns
    -----
    ValidityWarning
        If the species loses more in a bare row than in a leafy one near it, and this is one of the two.
    """
    entries = entries_named(name)
    leafy = default_leaf_state(name) if in_leaf is None else flag("in_leaf", in_leaf)
    label = f"{entries[0].name} {_state(leafy)}"
    rows = {entry.forest.frequency_ghz or 0.0: entry.forest for entry in entries if entry.in_leaf == leafy}
    if frequency_ghz is None and len(rows) > 1:
        raise ValueError(f"frequency_ghz is needed for {label}; {_listing(entries)}")
    if not rows:
        raise ValueError(f"there is no row for {label}; {_listing(entries)}. {_use_trees(name)}")
    wanted = min(rows) if frequency_ghz is None else real_scalar("frequency_ghz", frequency_ghz, FREQUENCY)
    ratio, nearest = min((_ratio(wanted, tabulated), tabulated) for tabulated in rows)
    if not is_near(wanted, nearest):
        raise ValueError(
            f"frequency_ghz {wanted:g} is over a factor of {_WIDEST_RATIO} from any row for {label}; "
            f"{_listing(entries)}. {_use_trees(name)}"
        )
    if ratio > 1 + 1e-6:
        warn(f"{label} is not tabulated at {wanted:g} GHz; using the row for {nearest:g} GHz")
    _warn_if_bare_loses_more(entries, rows[nearest])
    forest = under_model(rows[nearest], model)
    if (thickness := real_scalar("thickness_m", thickness_m, THICKNESS)) == math.inf:
        return forest
    return (forest if model else refitted(forest, "a thickness")).replace(thickness_m=thickness)


def species_near(frequency_ghz: float, *, in_leaf: bool | None = None) -> tuple[SpeciesEntry, ...]:
    """The rows of `species_table` within a factor of 1.5 of a frequency, the nearest first.

    Parameters
    ----------
    frequency_ghz : float
        The link's frequency.
    in_leaf : bool, optional
        Keep only the rows in this state.
    """
    wanted = real_scalar("frequency_ghz", frequency_ghz, FREQUENCY)
    states = (True, False) if in_leaf is None else (flag("in_leaf", in_leaf),)
    near = [e for e in species_table() if e.in_leaf in states and is_near(e.forest.frequency_ghz or 0.0, wanted)]
    return tuple(sorted(near, key=lambda entry: _ratio(entry.forest.frequency_ghz or 0.0, wanted)))


def is_near(first_ghz: float, second_ghz: float) -> bool:
    """Whether parameters for one frequency may stand for the other."""
    return _ratio(first_ghz, second_ghz) <= _WIDEST_RATIO * (1 + 1e-12)


def _ratio(first: float, second: float) -> float:
    return max(first / second, second / first)


def refitted(forest: Forest, purpose: str) -> Forest:
    """`Forest.refit`, with a warning that says so if the forest needed it."""
    exact = forest.refit()
    if exact is not forest:
        warn(
            f'model "{forest.model}" cannot take {purpose}, so the forest was refitted under "{exact.model}", to '
            f"{exact.refit_error_db:.2f} dB RMS of its loss out to 40 m with an 18 degree beam"
        )
    return exact


def under_model(forest: Forest, model: str | None) -> Forest:
    """A fitted forest under another model, with a warning that its parameters were not fitted for that."""
    if model is None:
        return forest
    switched = forest.replace(model=model)
    if switched.model != forest.model:
        warn(f'these parameters were fitted under model "{forest.model}"; under "{model}" they give another loss')
    return switched


def _use_trees(name: str) -> str:
    kind = kind_named(name)
    call = f'Trees("{kind}")' if kind else 'Trees, as "conifer", "broadleaf" or "mixed",'
    return f"{call} serves either season, from 0.1 to 100 GHz"


def _warn_if_bare_loses_more(entries: list[SpeciesEntry], row: Forest) -> None:
    """Either row of such a pair warns, since nothing says which of them is the odd one."""
    bare_rows, leafy_rows = ([e.forest for e in entries if e.in_leaf == state] for state in (False, True))
    for bare, leafy in itertools.product(bare_rows, leafy_rows):
        if row in (bare, leafy) and _ratio(bare.frequency_ghz or 0.0, leafy.frequency_ghz or 0.0) <= _SEASONS_RATIO:
            bare_db, leafy_db = (forest.loss_db(40, beamwidth_deg=18) for forest in (bare, leafy))
            if bare_db > leafy_db:
                warn(
                    f"in the table, 40 m of {entries[0].name} loses more out of leaf ({bare_db:.0f} dB at "
                    f"{bare.frequency_ghz:g} GHz) than in leaf ({leafy_db:.0f} dB at {leafy.frequency_ghz:g} GHz); the "
                    "rows are separate fits, so use Trees to compare seasons"
                )
                return


def _state(in_leaf: bool) -> str:
    return "in leaf" if in_leaf else "out of leaf"


def _listing(entries: list[SpeciesEntry]) -> str:
    states = (
        f"{_state(leafy)} at {', '.join(f'{e.forest.frequency_ghz:g}' for e in entries if e.in_leaf == leafy)} GHz"
        for leafy in dict.fromkeys(entry.in_leaf for entry in entries)
    )
    return f"the table has it {' and '.join(states)}"
