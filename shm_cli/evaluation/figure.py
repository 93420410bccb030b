"""--figure: a result beside what is known about it."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from shm_cli.core.errors import UsageError
from shm_cli.core.extras import require
from shm_cli.core.result import Result
from shm_cli.evaluation.metrics import fit_gain
from shm_cli.evaluation.report import Row
from shm_cli.files.atomic import check_writable, replacing
from shm_cli.numerics.arrays import Array

_FORMATS = ("png", "svg", "pdf", "jpg", "jpeg")
_PANEL_INCHES = (4.2, 3.6)


def check_figure(path: Path) -> None:
    if path.suffix[1:].lower() not in _FORMATS:
        raise UsageError(f"--figure {path}: a figure's format is one of {', '.join(_FORMATS)}")
    require("matplotlib", "plots", "--figure")
    check_writable(path)


def draw_figure(
    path: Path, result: Result, reference: Array | None, row: Row, spikes_in_pixels: bool
) -> None:
    """The result, its standard deviation, its error, the spikes, the noise and convergence."""
    from matplotlib.figure import Figure

    assert result.std is not None
    # The error shares the standard deviation's scale, so that the eye can compare them.
    top = 2 * float(np.percentile(result.std, 99))
    panels: list[Callable[[Any], None]] = [
        partial(_picture, result.picture),
        partial(_map, "Standard deviation", result.std, top),
    ]
    if reference is not None:
        title = "Absolute error"
        if "fitted_psnr_db" in row:  # The result is in the instrument's units, such as volts.
            scored = np.where(np.isfinite(reference), result.picture, np.nan)
            title, reference = "Error after a fit of gain", fit_gain(reference, scored)
        panels.append(partial(_map, title, result.picture - reference, top))
    if result.spikes is not None:
        panels.append(partial(_spike_map if spikes_in_pixels else _spike_list, result.spikes))
    if result.atoms is not None:
        panels.append(partial(_atoms, result.atoms))
    if noise := result.diagnostics.get("noise"):
        channels = noise.get("channels", [noise])
        panels.append(partial(_noise_levels, channels))
        if spectrum := next(filter(None, (each["spectrum"] for each in channels)), None):
            panels.append(partial(_noise_spectrum, np.array(spectrum)))
    if len(result.history) > 1 or not noise:
        panels.append(partial(_convergence, result))
    columns = 2 if len(panels) == 4 else 3
    rows = -(-len(panels) // columns)
    size = (columns * _PANEL_INCHES[0], rows * _PANEL_INCHES[1] + 0.3)
    figure = Figure(size, layout="constrained")
    for number, panel in enumerate(panels, 1):
        panel(figure.add_subplot(rows, columns, number))
    figure.suptitle(_heading(row), wrap=True)
    with replacing(path) as file:
        figure.savefig(file, format=path.suffix[1:].lower(), dpi=130)


def _heading(row: Row) -> str:
    figures = (
        ("PSNR {:.2f} dB", row.get("psnr_db")),
        ("fitted PSNR {:.2f} dB", row.get("fitted_psnr_db")),
        ("predicted PSNR {:.1f} dB", row["predicted_psnr_db"]),
        ("noise level {:.3g}", row["noise_std"]),
        ("warnings in the report: {}", len(row["warnings"]) or None),
    )
    return "  ·  ".join(text.format(value) for text, value in figures if value is not None)


def _show(axes: Any, title: str, values: Array, **style: Any) -> None:
    image = axes.imshow(values, **style)
    axes.set(title=title, xticks=[], yticks=[])
    if values.ndim == 2:
        axes.figure.colorbar(image, cax=axes.inset_axes((1.03, 0, 0.04, 1)))


def _picture(picture: Array, axes: Any) -> None:
    low, high = np.percentile(picture, [0.1, 99.9])
    if picture.ndim == 3 and picture.shape[-1] == 3:
        _show(axes, "Result", np.clip((picture - low) / (high - low or 1), 0, 1))
    else:
        grey = picture if picture.ndim == 2 else picture.mean(axis=-1)
        _show(axes, "Result", grey, cmap="gray", vmin=low, vmax=high)


def _map(title: str, values: Array, top: float, axes: Any) -> None:
    size = np.sqrt(np.mean(np.atleast_3d(values) ** 2, axis=-1))
    _show(axes, title, size, cmap="magma", vmin=0, vmax=top or 1)


def _spike_map(spikes: Array, axes: Any) -> None:
    channels = np.atleast_3d(spikes)
    largest = np.take_along_axis(channels, np.abs(channels).argmax(-1)[..., None], -1)[..., 0]
    # A few tall spikes must not leave the rest invisible.
    tall = np.abs(largest)[np.abs(largest) > 0.01 * np.abs(largest).max()]
    top = np.percentile(tall, 90) if tall.size else 1
    _show(axes, "Spikes found", largest, cmap="RdBu_r", vmin=-top, vmax=top)


def _spike_list(spikes: Array, axes: Any) -> None:
    axes.plot(spikes, linewidth=0.6)
    axes.yaxis.tick_right()
    axes.set_box_aspect(1)
    axes.set(title="Spikes found", xlabel="reading")


def _atoms(atoms: Array, axes: Any) -> None:
    """The block's mean in the middle, and each level of its three trees on a ring."""
    places = [0j]
    for level, radius in enumerate((0.28, 0.62, 1.0)):
        count = 3 * 4**level
        places.extend(radius * np.exp(2j * np.pi * (np.arange(count) + 0.5) / count))
    for number, (atom, place) in enumerate(zip(atoms, places, strict=True)):
        parent, top = places[number // 4], np.abs(atom).max()
        axes.plot([parent.real, place.real], [parent.imag, place.imag], "C0", lw=0.5, zorder=-1)
        half = 0.1 if number < 16 else 0.052
        extent = (place.real - half, place.real + half, place.imag - half, place.imag + half)
        axes.imshow(atom, cmap="gray", vmin=-top, vmax=top, extent=extent)
    axes.set(title="Learned atoms, on their tree", xlim=(-1.07, 1.07), ylim=(-1.07, 1.07))
    axes.set_axis_off()


def _noise_levels(channels: list[dict[str, Any]], axes: Any) -> None:
    names = {"gain": "gain", "offset": "offset", "read_noise": "read noise"}
    names |= {"row_std": "rows", "column_std": "columns"}
    colours = "rgb" if len(channels) == 3 else [None] * len(channels)
    for noise, colour in zip(channels, colours, strict=True):
        found = [f"{name} {noise[key]:.3g}" for key, name in names.items() if noise[key]]
        label = ", ".join(found) or f"level {noise['std']:.3g}"
        axes.plot(noise["brightness"], noise["std_at_brightness"], color=colour, label=label)
    top = 1.3 * max(max(noise["std_at_brightness"]) for noise in channels)
    axes.set(title="Noise: standard deviation", xlabel="brightness", ylim=(0, top or 1))
    axes.legend(fontsize="x-small")
    axes.yaxis.tick_right()
    axes.set_box_aspect(1)
    axes.grid(alpha=0.3)


def _noise_spectrum(spectrum: Array, axes: Any) -> None:
    _show(axes, "Noise: level by frequency", np.sqrt(spectrum), cmap="viridis", vmin=0)
    axes.set(xlabel="across, from coarse to fine", ylabel="down, from fine to coarse")


def _convergence(result: Result, axes: Any) -> None:
    changes = np.array(result.history)
    axes.plot(np.arange(1, len(changes) + 1), changes, ".-" if len(changes) <= 60 else "-")
    if np.any(changes > 0):
        axes.set_yscale("log", nonpositive="mask")
    axes.xaxis.get_major_locator().set_params(integer=True)
    axes.yaxis.tick_right()  # Where the other panels have their scales.
    axes.set_box_aspect(1)
    state = "iteration" if result.converged else "iteration (stopped before it settled)"
    axes.set(title="Convergence: relative change", xlabel=state)
    axes.grid(alpha=0.3)
