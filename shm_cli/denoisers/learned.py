"""The learned shrinker, run by ONNX Runtime. `training/shrinker.py` defines the network."""

from functools import cache
from pathlib import Path

import onnxruntime

from shm_cli.denoisers.tiling import TileShrinker
from shm_cli.numerics.arrays import Array


@cache
def load(name: str) -> TileShrinker:
    """The `quick` network, which is the first stage alone, or the `full` one."""
    options = onnxruntime.SessionOptions()
    # Whole tiles are spread over the cores instead, which wastes less and rounds the same always.
    options.intra_op_num_threads = 1
    options.enable_mem_pattern = False  # It would keep a buffer for every shape of tile.
    options.log_severity_level = 3
    path = Path(__file__).parent / "weights" / f"{name}.onnx"
    session = onnxruntime.InferenceSession(path, options, providers=["CPUExecutionProvider"])

    def shrink_tile(tile: Array, levels: Array) -> Array:
        (shrunk,) = session.run(None, {"noisy": tile[None, None], "level": levels[None, None]})
        return shrunk[0, 0]

    return shrink_tile
