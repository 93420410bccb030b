"""Trained networks, run by ONNX Runtime."""

from collections.abc import Callable
from functools import cache
from pathlib import Path

import numpy as np

from shm_cli.numerics.arrays import Array


@cache
def load_network(path: Path) -> Callable[..., list[Array]]:
    """A function from named inputs to the list of outputs. It may be called from many threads."""
    import onnxruntime

    options = onnxruntime.SessionOptions()
    # Whole tiles are spread over the cores instead, which wastes less and rounds the same always.
    options.intra_op_num_threads = 1
    options.enable_mem_pattern = False  # It would keep a buffer for every shape of tile.
    options.log_severity_level = 3
    session = onnxruntime.InferenceSession(path, options, providers=["CPUExecutionProvider"])

    def run(**inputs: Array) -> list[Array]:
        floats = {name: np.ascontiguousarray(each, np.float32) for name, each in inputs.items()}
        outputs: list[Array] = session.run(None, floats)
        return outputs

    return run
