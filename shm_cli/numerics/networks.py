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
    _share_one_arena()
    options.add_session_config_entry("session.use_env_allocators", "1")
    session = onnxruntime.InferenceSession(path, options, providers=["CPUExecutionProvider"])

    def run(**inputs: Array) -> list[Array]:
        floats = {name: np.ascontiguousarray(each, np.float32) for name, each in inputs.items()}
        outputs: list[Array] = session.run(None, floats)
        return outputs

    return run


@cache
def _share_one_arena() -> None:
    """Or else each network would keep buffers of its own, of some 100 MB a core."""
    import onnxruntime as ort

    memory = ort.OrtMemoryInfo(
        "Cpu", ort.OrtAllocatorType.ORT_ARENA_ALLOCATOR, 0, ort.OrtMemType.DEFAULT
    )
    ort.create_and_register_allocator(memory, ort.OrtArenaCfg(0, -1, -1, -1))
