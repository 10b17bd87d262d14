"""Opens the pickles of release 1.0.0, which name classes and functions by their private paths of the time.

A private name that has not moved is not listed. tests/test_release_1_0_0.py fails when one does.
"""

from __future__ import annotations

import sys
from importlib import import_module
from types import ModuleType
from typing import Any

from pyforest._core.results import MIGRATIONS
from pyforest._fit import problem
from pyforest._forest.forest import Forest
from pyforest._models.exact import SlabResponse
from pyforest._signal.channel import Channel

# Each old module, the module that has its names now, and those names.
_MOVED = {
    "_channel": ("_signal.channel", "Channel Taps"),
    "_errors": ("_core.errors", "ConvergenceWarning FileFormatError LimitError ModelError SolverError ValidityWarning"),
    "_files.measurements": ("_survey.measurements", "Measurements read_measurements"),
    "_fit": ("_fit.fitting", "fit"),
    "_forest": ("_forest.forest", "Forest Power"),
    "_formulas": ("_forest.formulas", "ccir_1986 cost235 fitu_r maximum_attenuation weissberger"),
    "_models.delay": ("_models.moments", "Moments"),
    "_pulse": ("_signal.pulse", "Pulse"),
    "_species": ("_forest.species", "SpeciesEntry species species_table"),
}


def _channel_with_a_response(state: dict[str, Any]) -> dict[str, Any]:
    """A channel used to hold the slab's spectrum in place of a delay response."""
    if "_spectrum" not in state:
        return state
    response = SlabResponse(**vars(state["_spectrum"]), collisions_per_ns=state["_collisions_per_ns"])
    return {name: value for name, value in state.items() if not name.startswith("_")} | {"_response": response}


MIGRATIONS[Channel] = _channel_with_a_response
MIGRATIONS[Forest] = lambda state: {"index_excess": 0.0} | state

for _old, (_new, _names) in _MOVED.items():
    _home = import_module(f"pyforest.{_new}")
    _alias = sys.modules.setdefault(f"pyforest.{_old}", ModuleType(f"pyforest.{_old}"))
    vars(_alias).update({name: getattr(_home, name) for name in _names.split()})
vars(problem)["Geometry"] = problem.Placement
