"""What an ANFIS learnt: of an `anfis` fit, an assessment or an `ANFISRegressor`."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from nfrel.arrays import Floats
from nfrel.errors import InputError
from nfrel.report.plots import style
from nfrel.report.plots.learnt import learnt_by
from nfrel.report.plots.style import line_style, literal, point_style, prepared, with_legend

if TYPE_CHECKING:
    from nfrel.neurofuzzy.network import Network

_SURFACE_POINTS = 60


def memberships(anfis: Any, ax: Axes | None = None, *, input: str | int = 0) -> Axes:
    """One input's membership functions, before and after training."""
    learnt = learnt_by(anfis)
    book, position = learnt.book, learnt.position(input)
    scaled = learnt.across(position, 200)
    values, name = learnt.plain_input(position, scaled), book.inputs[position]
    ax = prepared(
        ax, f"Memberships of {name}", learnt.input_labels[position], "Degree of membership"
    )
    after, before = (_degrees(each, position, scaled) for each in (book.network, learnt.initial))
    for index, (label, degrees) in enumerate(zip(book.labels()[position], after.T, strict=True)):
        colour = style.COLOURS[index % len(style.COLOURS)]
        ax.plot(values, degrees, color=colour, linewidth=2.2, label=label)
    ax.plot(values, before, color=style.INK, linestyle=":", linewidth=1)[0].set_label(
        "before training"
    )
    ax.set(xmargin=0, ylim=(-0.02, 1.02))
    ax.xaxis.set_major_locator(MaxNLocator(5))
    return with_legend(ax)


def training_error(anfis: Any, ax: Axes | None = None) -> Axes:
    """The error after each epoch of training."""
    learnt = learnt_by(anfis)
    ax = prepared(ax, "Training", "Epoch", learnt.error_label)
    for index, (label, errors) in enumerate(learnt.errors.items()):
        dots = "." if len(errors) < 15 else ""
        ax.plot(errors.index, errors, marker=dots, label=label, **line_style(index))
    ax.xaxis.set_major_locator(MaxNLocator("auto", integer=True, min_n_ticks=1))
    # A change in the sixth digit must not look like learning.
    low, high = ax.get_ylim()
    margin = max(0.1 * abs(high) - (high - low), 0) / 2
    ax.set_ylim(low - margin, high + margin)
    return with_legend(ax)


def surface(
    anfis: Any, ax: Axes | None = None, *, inputs: Sequence[str | int] | None = None
) -> Axes:
    """The output over two inputs, with any others held at the middle of their ranges.

    By default they are the first and the last: MTBF, and availability where it is known.
    """
    learnt = learnt_by(anfis)
    book, network = learnt.book, learnt.book.network
    chosen = (0, network.n_inputs - 1) if inputs is None else inputs
    positions = [learnt.position(name) for name in chosen]
    if len(positions) != 2 or positions[0] == positions[1]:
        raise InputError(f"A surface needs two different inputs among: {', '.join(book.inputs)}.")
    mesh = np.meshgrid(*(learnt.across(i, _SURFACE_POINTS) for i in positions))
    rows = np.tile(learnt.ranges.mean(axis=1), (_SURFACE_POINTS**2, 1))
    rows[:, positions] = np.column_stack([values.ravel() for values in mesh])
    scaled = network(network.tensor(rows))[:, 0].detach().numpy()
    output = learnt.plain_output(scaled).reshape(mesh[0].shape)
    ax = prepared(ax, "What the rules estimate", *(learnt.input_labels[i] for i in positions))
    x, y = (learnt.plain_input(i, values) for i, values in zip(positions, mesh, strict=True))
    filled = ax.contourf(x, y, output, levels=12, cmap="viridis")
    bar = ax.figure.colorbar(filled, ax=ax, label=literal(learnt.output_label))
    if np.ptp(output) > 1e-6 * np.abs(output).max():
        bar.ax.set_ylim(output.min(), output.max())
    ax.xaxis.set_major_locator(MaxNLocator(5))
    ax.grid(False)
    return ax


def left_out(assessment: Any, ax: Axes | None = None) -> Axes:
    """An assessment's estimates for programs left out of training, against what was observed."""
    cases = getattr(assessment, "left_out", None)
    if not isinstance(cases, pd.DataFrame):
        raise InputError(
            f"This plot needs what nfrel.assess returns, not {type(assessment).__name__}."
        )
    ax = prepared(ax, "Estimates for programs left out", "Observed reliability", "Estimate")
    for index, method in enumerate(assessment.ranking.index):
        look = point_style(index, fillstyle="none")
        ax.plot(cases["observed"], cases[method], label=method, **look)
    ends = [cases["observed"].min(), cases["observed"].max()]
    ax.plot(ends, ends, color=style.INK, linewidth=0.8, label="exact")
    return with_legend(ax)


def _degrees(network: Network, position: int, scaled: Floats) -> Floats:
    rows = np.repeat(scaled[:, None], network.n_inputs, axis=1)
    degrees = network.memberships(network.tensor(rows)).exp()
    return np.asarray(degrees[:, network.memberships.input_of == position].detach().numpy())
