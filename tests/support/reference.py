from pathlib import Path

import numpy as np

DATA = Path(__file__).parents[1] / "data"


def table(name):
    """A file of tests/data as a record array."""
    return np.genfromtxt(DATA / f"{name}.csv", delimiter=",", names=True).view(np.recarray)


def db(power):
    return 10 * np.log10(power)
