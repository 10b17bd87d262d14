"""How a link or a map is to be solved."""

from __future__ import annotations

from concurrent.futures import Executor
from typing import Any, NamedTuple

from pyforest._core.batch import worker_count
from pyforest._core.validate import describe, flag, one_of, real_scalar, whole_number
from pyforest._forest.trees import POLARISATIONS
from pyforest._site.ranges import LINK_FREQUENCY, TOLERANCE


class Method(NamedTuple):
    """The arguments of `Scene.coverage` with these names. A link has the first six."""

    frequency_ghz: float
    tolerance_db: float = 0.5
    seed: int = 0
    workers: Any = 1
    diffraction: bool = True
    polarisation: str = "vertical"
    scatter: bool = True
    executor: Any = None

    def checked(self) -> Method:
        executor = self.executor.get_executor() if hasattr(self.executor, "get_executor") else self.executor
        if executor is not None and not isinstance(executor, Executor):
            raise ValueError(f"executor must be a concurrent.futures.Executor, got {describe(executor)}")
        return Method(
            real_scalar("frequency_ghz", self.frequency_ghz, LINK_FREQUENCY),
            real_scalar("tolerance_db", self.tolerance_db, TOLERANCE),
            whole_number("seed", self.seed, 0, 2**64),
            worker_count(self.workers),
            flag("diffraction", self.diffraction),
            one_of("polarisation", self.polarisation, POLARISATIONS),
            flag("scatter", self.scatter),
            executor,
        )
