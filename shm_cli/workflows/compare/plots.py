"""The plots of a comparison. Each takes the rows, and draws a panel for each group of them."""

import io
from collections.abc import Callable, Iterator, Sequence
from itertools import cycle
from pathlib import Path
from typing import Any, NamedTuple

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import LogFormatter

from shm_cli.core.messages import printable
from shm_cli.evaluation.report import Row
from shm_cli.evaluation.summary import group, succeeded, summarise
from shm_cli.workflows.compare.trial import draws_file

FORMATS = ("png", "svg")
TITLES = {
    "psnr-ratio": "PSNR against ratio",
    "psnr-noise": "PSNR against noise",
    "inferred-noise": "Inferred against true noise",
    "psnr-time": "PSNR against time",
    "seeds": "Spread over seeds",
    "posterior": "Posterior of a coefficient",
}

_LABELS = {
    "ratio": "Readings per pixel",
    "add_noise": "True noise (fraction of the range)",
    "inferred_noise": "Inferred noise",
    "seconds": "Seconds",
    "psnr_db": "PSNR (dB)",
}
_PANEL_INCHES = (5.0, 3.6)
_MOST_PANELS = 24
_STYLE: Any = {
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.spines.right": False,
    "axes.spines.top": False,
    "axes.titlesize": "medium",
    "grid.alpha": 0.3,
    "legend.frameon": False,
    "svg.fonttype": "none",
    "svg.hashsalt": "shm",
    "text.parse_math": False,  # A file name may hold dollar signs.
}

Panels = dict[str, list[Row]]
Styles = dict[str, dict[str, Any]]
Painter = Callable[[Axes, list[Row], Styles], None]


class Plot(NamedTuple):
    name: str
    files: dict[str, bytes]  # By format.


def draw_plots(rows: Sequence[Row]) -> list[Plot]:
    """Every plot that the results can fill. A method looks the same in all of them."""
    markers, plots = cycle("osD^vPX"), []
    styles = {
        method: {"color": f"C{number}", "marker": next(markers), "label": method}
        for number, (method,) in enumerate(group(rows, "method"))
    }
    with matplotlib.rc_context(_STYLE):
        for name, panels, painter in _contents(succeeded(rows)):
            figure = _figure(TITLES[name], panels, painter, styles)
            plots.append(Plot(name, {kind: _encode(figure, kind) for kind in FORMATS}))
    return plots


def _contents(rows: list[Row]) -> Iterator[tuple[str, Panels, Painter]]:
    if not rows:
        return
    lines = summarise(rows)
    denoising, several_levels = rows[0]["ratio"] is None, len(group(rows, "add_noise")) > 1
    if not denoising:
        yield "psnr-ratio", _panels(lines, "add_noise"), _curves("ratio", "psnr_db")
    if denoising or several_levels:
        yield "psnr-noise", _panels(lines, "ratio"), _curves("add_noise", "psnr_db")
    if several_levels:
        yield "inferred-noise", _panels(lines, "ratio"), _inferred_noise
    yield "psnr-time", _panels(lines, "ratio", "add_noise"), _times
    yield "seeds", _panels(lines, "ratio", "add_noise"), _spread
    traced = [
        row | each | {"column": column}
        for row in rows
        for column, each in enumerate(row.get("coefficients", ()))
    ]
    if traced:
        names = ("picture", "ratio", "add_noise", "seed", "index")
        yield "posterior", _panels(traced, *names), _posterior


def _panels(rows: list[Row], *names: str) -> Panels:
    return {describe_place(own[0], names): own for own in group(rows, *names).values()}


def describe_place(row: Row, names: Sequence[str]) -> str:
    """A row's place in the grid, in words, such as `cat.png, ratio 0.4, noise 0`."""
    words = {"add_noise": "noise", "index": "coefficient"}
    return ", ".join(
        printable(row[name]) if name == "picture" else f"{words.get(name, name)} {row[name]:.12g}"
        for name in names
        if row[name] is not None
    )


def _figure(title: str, panels: Panels, painter: Painter, styles: Styles) -> Figure:
    shown = list(panels.items())[:_MOST_PANELS]
    columns = min(len(shown), 2 if len(shown) == 4 else 3)
    rows = -(-len(shown) // columns)
    size = (columns * _PANEL_INCHES[0] + 1.6, rows * _PANEL_INCHES[1] + 0.3)
    figure = Figure(size, layout="constrained")
    cut = f" (the first {len(shown)} of {len(panels)})" if len(shown) < len(panels) else ""
    figure.suptitle(title + cut)
    legend: dict[str, Any] = {}
    for number, (heading, own) in enumerate(shown, 1):
        axes = figure.add_subplot(rows, columns, number)
        axes.set_title(heading)
        painter(axes, own, styles)
        handles, labels = axes.get_legend_handles_labels()
        legend |= dict(zip(labels, handles, strict=True))
    if legend:
        figure.legend(legend.values(), list(legend), loc="outside right center", fontsize="small")
    return figure


def _curves(x: str, y: str) -> Painter:
    def paint(axes: Axes, lines: list[Row], styles: Styles) -> None:
        for (method,), own in group(lines, "method").items():
            axes.plot([line[x] for line in own], [line[y] for line in own], **styles[method])
        axes.set(xlabel=_LABELS[x], ylabel=_LABELS[y])

    return paint


def _inferred_noise(axes: Axes, lines: list[Row], styles: Styles) -> None:
    _curves("add_noise", "inferred_noise")(axes, lines, styles)
    axes.axline((0, 0), slope=1, color="black", linestyle="--", linewidth=1, label="truth")


def _times(axes: Axes, lines: list[Row], styles: Styles) -> None:
    _curves("seconds", "psnr_db")(axes, lines, styles)
    axes.set_xscale("log")
    axes.xaxis.set_major_formatter("{x:g}")
    axes.xaxis.set_minor_formatter(LogFormatter(minor_thresholds=(1.5, 0.5)))


def _spread(axes: Axes, lines: list[Row], styles: Styles) -> None:
    for height, line in enumerate(lines):
        values = sorted(line["seed_psnr_db"])
        (marks,) = axes.plot(values, [height] * len(values), **styles[line["method"]])
        marks.set_label(None)  # The axis names it.
    axes.set_yticks(range(len(lines)), [line["method"] for line in lines])
    axes.set(xlabel="PSNR (dB), a mark for each seed", ylim=(len(lines) - 0.5, -0.5))


def _posterior(axes: Axes, rows: list[Row], styles: Styles) -> None:
    draws = [np.load(draws_file(Path(row["output"])))[:, row["column"]] for row in rows]
    edges = np.histogram_bin_edges(np.concatenate([*draws, [rows[0]["true"]]]), 40).tolist()
    for row, own in zip(rows, draws, strict=True):
        colour = styles[row["method"]]["color"]
        axes.hist(own, edges, density=True, alpha=0.55, color=colour, label=row["method"])
    for true in {row["true"] for row in rows}:  # Methods may differ in their basis.
        axes.axvline(true, color="black", linestyle="--", linewidth=1, label="truth")
    axes.set(xlabel="Value, in the picture's units", ylabel="Density")


def _encode(figure: Figure, kind: str) -> bytes:
    data = io.BytesIO()
    # With no date in it, an unchanged plot is an unchanged file.
    metadata = {"Date": None} if kind == "svg" else None
    figure.savefig(data, format=kind, dpi=100, metadata=metadata)
    return data.getvalue()
