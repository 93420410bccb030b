"""MCMC draws as the netCDF file that `arviz.from_netcdf` opens."""

from collections.abc import Mapping
from pathlib import Path
from types import ModuleType

import numpy as np

from shm_cli import __version__
from shm_cli.core.errors import InputError, UsageError
from shm_cli.core.extras import require
from shm_cli.files.atomic import check_writable, replacing
from shm_cli.numerics.arrays import Array


def check_trace(path: str | Path) -> None:
    """Refuse, before any work, a name under which a trace could not be written."""
    if Path(path).suffix.lower() not in (".nc", ".nc4", ".netcdf", ".h5"):
        raise UsageError(f"{path}: a trace is a netCDF file, so its name must end in .nc")
    _netcdf()
    check_writable(path)


def write_trace(path: str | Path, trace: Mapping[str, Array]) -> None:
    """Write draws of shape (chains, draws, ...) as the group `posterior`.

    The layout is ArviZ's InferenceData schema, which outlives the changes in its Python interface.
    """
    if not trace:
        raise InputError(f"{path}: there are no draws to write; only --engine mcmc has a trace")
    with replacing(path) as file, _netcdf().File(file, "w") as root:
        posterior = root.create_group("posterior")
        posterior.attrs.update(inference_library="shm", inference_library_version=__version__)
        for name, draws in trace.items():
            axes = ("chain", "draw", *(f"{name}_dim_{axis}" for axis in range(draws.ndim - 2)))
            for axis, length in zip(axes, draws.shape, strict=True):
                if axis not in posterior.dimensions:
                    posterior.dimensions[axis] = length
                    posterior.create_variable(axis, (axis,), data=np.arange(length))
            posterior.create_variable(name, axes, data=draws)


def _netcdf() -> ModuleType:
    return require("h5netcdf", "arviz", "--save-trace")
