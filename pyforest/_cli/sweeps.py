"""What `loss` and `scan` share: one column of loss for each model."""

from __future__ import annotations

import argparse
from collections.abc import Mapping
from typing import Any

from pyforest._cli.forest_options import receiver_caption
from pyforest._cli.output import deliver
from pyforest._core.validate import FloatArray, Numbers
from pyforest._forest.forest import Forest
from pyforest._plots.links import draw_losses


def add_workers_argument(parser: argparse._ActionsContainer) -> None:
    """Add --workers."""
    parser.add_argument("--workers", type=int, default=-1, metavar="N", help="threads (default: -1, for every core)")


def swept_loss(arguments: argparse.Namespace, forest: Forest, **swept: FloatArray) -> Numbers:
    """`Forest.loss_db` with the options' arguments, but for the swept one."""
    names = ("depth_m", "beamwidth_deg", "angle_deg", "incidence_deg", "sidelobe_db", "workers")
    given: dict[str, Any] = vars(arguments) | swept
    return forest.loss_db(**{name: given[name] for name in names})


def deliver_losses(
    arguments: argparse.Namespace, swept: str, values: FloatArray, losses: Mapping[str, Numbers], subject: str
) -> None:
    """One model's column is loss_db. Side by side, each has the model's name in front."""
    columns = {
        "loss_db" if len(losses) == 1 else f"{model.replace('-', '_')}_loss_db": loss for model, loss in losses.items()
    }
    title = f"{subject}\n{receiver_caption(arguments)}".strip()
    deliver(arguments, {swept: values, **columns}, lambda: draw_losses(swept, values, losses, title))
