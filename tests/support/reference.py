from pathlib import Path

import numpy as np
import pytest

DATA = Path(__file__).parents[1] / "data"


def table(name):
    """A file of tests/data as a record array."""
    return np.genfromtxt(DATA / f"{name}.csv", delimiter=",", names=True).view(np.recarray)


def db(power):
    return 10 * np.log10(power)


def about(value, **tolerance):
    """Compares the numbers within the tolerance, and the rest exactly."""
    if isinstance(value, dict):
        return {key: about(part, **tolerance) for key, part in value.items()}
    if isinstance(value, list):
        return [about(part, **tolerance) for part in value]
    return pytest.approx(value, **tolerance) if isinstance(value, float | np.ndarray) else value
