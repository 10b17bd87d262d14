"""A wood in a planner's words."""

from __future__ import annotations

import functools
import re
from dataclasses import KW_ONLY, dataclass

from pyforest._core.errors import warn
from pyforest._core.results import Record
from pyforest._core.validate import Range, describe, flag, one_of, real_scalar
from pyforest._forest.forest import Forest

POLARISATIONS = ("vertical", "horizontal")
DENSITY = Range(0.0, 10.0, hint_above="1 is an ordinary stand, so it is not a count of stems or a percentage")
_HEIGHT = Range(2.0, 100.0, "between 2 and 100 metres")
_FREQUENCY = Range(0.1, 100.0, "between 0.1 and 100 GHz for Trees", "is it in megahertz or hertz?")
_TRUSTED_GHZ = 6.0

_WORDS = {
    "conifer": "conifer coniferous needleleaf needleleaved softwood evergreen "
    "cedar cypress fir hemlock juniper larch pine redwood sequoia spruce tamarack yew",
    "broadleaf": "broadleaf broadleaves broadleaved hardwood deciduous "
    "acacia alder ash aspen beech birch cherry cherries chestnut cottonwood elm eucalyptus ginkgo hazel hickory "
    "hornbeam lime linden maple oak pecan plane poplar rowan sycamore walnut willow",
    "mixed": "mixed",
}
_KINDS = {word + end: kind for kind, words in _WORDS.items() for word in words.split() for end in ("", "s", "es")}
_SHEDS_NEEDLES = re.compile(r"larch|tamarack|dawn.redwood|bald.cypress", re.IGNORECASE)


def kind_named(name: str) -> str | None:
    """The kind that a name such as "Norway spruce" stands for. None if its words give no kind, or several."""
    words = re.findall(r"[a-z]+", re.sub(r"[\s_-]+(?=lea[fv])", "", name[:200].casefold()))
    kinds = {_KINDS[word] for word in words if word in _KINDS}
    return kinds.pop() if len(kinds) == 1 else None


@dataclass(frozen=True)
class Trees(Record):
    """A closed stand of temperate trees, at any frequency from 100 MHz to 100 GHz.

    Its parameters are computed from its trunks, branches and leaves. The extinction is good to about a factor of two.

    Parameters
    ----------
    kind : {"conifer", "broadleaf", "mixed"}
        A common name, such as "spruce" or "silver birch", stands for its kind. "mixed" is half of each.
    in_leaf : bool
        False is winter: broadleaves are bare, and conifers keep their needles.
    height_m : float
        From 2 to 100. Taller trees are thicker and fewer.
    density : float
        Multiplies the number of trunks, branches and leaves. From 0 to 10.
    """

    kind: str
    _: KW_ONLY
    in_leaf: bool = True
    height_m: float = 22
    density: float = 1

    def __post_init__(self) -> None:
        name = self.kind
        if not isinstance(name, str) or (kind := kind_named(name)) is None:
            raise ValueError(
                f"kind must be 'conifer', 'broadleaf', 'mixed', or one common tree such as 'spruce' or 'oak', "
                f"got {describe(name)}"
            )
        vars(self).update(
            kind=kind,
            in_leaf=flag("in_leaf", self.in_leaf),
            height_m=real_scalar("height_m", self.height_m, _HEIGHT),
            density=real_scalar("density", self.density, DENSITY),
        )
        if not self.in_leaf and _SHEDS_NEEDLES.search(name):
            warn(f"a conifer keeps its needles in this model; bare {name} is nearer to 'broadleaf' out of leaf")

    def at(self, frequency_ghz: float, polarisation: str = "vertical") -> Forest:
        """The ``"exact"`` forest that a wave meets as it runs level through these trees. It is computed once.

        Parameters
        ----------
        frequency_ghz : float
            From 0.1 to 100.
        polarisation : {"vertical", "horizontal"}
            Below 1 GHz, the trunks take more from a vertical wave.

        Warns
        -----
        ValidityWarning
            Above 6 GHz, where the model can be wrong by tens of decibels.
        """
        frequency = real_scalar("frequency_ghz", frequency_ghz, _FREQUENCY)
        vertical = one_of("polarisation", polarisation, POLARISATIONS) == "vertical"
        if frequency > _TRUSTED_GHZ:
            warn(
                f"above {_TRUSTED_GHZ:g} GHz Trees can be wrong by tens of decibels, as it has no gaps between crowns; "
                f"at {frequency:g} GHz, compare it with the species table, or calibrate it on a survey"
            )
        return _forest(self, frequency, vertical)


@functools.lru_cache(maxsize=1024)
def _forest(trees: Trees, frequency_ghz: float, vertical: bool) -> Forest:
    from pyforest._forest.foldy import stand_forest  # It loads SciPy's special functions.

    unit = stand_forest(trees.kind, trees.in_leaf, trees.height_m, frequency_ghz, vertical)
    return unit.replace(
        extinction_per_m=unit.extinction_per_m * trees.density, index_excess=unit.index_excess * trees.density
    )
