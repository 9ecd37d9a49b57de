"""A survey's errors against distance, with the bounds that `calibrate` has fitted."""

from pathlib import Path
from typing import Any

import numpy as np

from wsn_localize.calibration.report import Calibration
from . import style

_MAX_DOTS = 20_000


def save_residuals(calibration: Calibration, path: Path) -> None:
    """Write a picture with one panel for each kind of measurement in a calibration."""
    kinds = calibration.residuals
    figure = style.new_figure((5.5 * len(kinds) + 1, 4.4), managed=False)
    for ax, kind in zip(figure.subplots(1, len(kinds), squeeze=False)[0], kinds, strict=True):
        rows = np.column_stack([kind.distances, kind.errors, kind.bounds])
        distances, errors, low, high = style.thinned(rows, _MAX_DOTS).T
        outside = (errors < low) | (errors > high)
        width = (high - low).max()
        shown = np.clip(errors, low.min() - width, high.max() + width)
        look: dict[str, Any] = {"rasterized": True, "linestyle": "none", "markeredgewidth": 0}
        ax.plot(
            distances[~outside],
            shown[~outside],
            ".",
            ms=3,
            alpha=0.4,
            color=style.ANCHOR,
            label="reading",
            **look,
        )
        ax.plot(
            np.tile(distances, 2),
            np.append(low, high),
            ".",
            ms=2,
            color=style.ENCLOSING,
            label="its bounds",
            **look,
        )
        ax.plot(
            distances[outside],
            shown[outside],
            "X",
            ms=5,
            color=style.ROBUST,
            label="outside them",
            **look,
        )
        ax.set_xlabel(f"true distance ({calibration.scenario.unit})")
        ax.set_ylabel("measured minus fitted model")
        ax.set_title(f"{kind.label}: {1 - outside.mean():.1%} within their bounds", fontsize=10)
        ax.grid(alpha=0.3)
    figure.legend(
        *ax.get_legend_handles_labels(),
        loc="outside lower center",
        ncols=3,
        frameon=False,
        markerscale=2,
    )
    style.save_figure(figure, path)
