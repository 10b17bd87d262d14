"""What `loss` and `scan` share: one column of loss for each model."""

from __future__ import annotations

import argparse
from collections.abc import Mapping
from typing import Any

from pyforest._cli.forest_options import RECEIVER_OPTIONS, receiver_caption
from pyforest._cli.options import values_of
from pyforest._cli.output import deliver
from pyforest._core.validate import FloatArray, Numbers
from pyforest._forest.forest import Forest
from pyforest._plots.links import draw_losses


def swept_loss(arguments: argparse.Namespace, forest: Forest, **swept: Any) -> Numbers:
    """`Forest.loss_db` with the options' arguments, but for the swept one."""
    return forest.loss_db(**values_of(arguments, (*RECEIVER_OPTIONS, "incidence_deg", "workers")) | swept)


def deliver_losses(
    arguments: argparse.Namespace, swept: str, values: FloatArray, losses: Mapping[str, Numbers], subject: str
) -> None:
    """One model's column is loss_db. Side by side, each has the model's name in front."""
    columns = {
        "loss_db" if len(losses) == 1 else f"{model.replace('-', '_')}_loss_db": loss for model, loss in losses.items()
    }
    title = f"{subject}\n{receiver_caption(arguments)}".strip()
    deliver(arguments, {swept: values, **columns}, lambda: draw_losses(swept, values, losses, title))
