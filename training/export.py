"""Write a trained network as ONNX, a format that runs no code on loading."""

import io
import warnings
from pathlib import Path

import numpy as np
import onnx
import torch
from onnx import helper, numpy_helper
from torch import Tensor, nn


def write_onnx(
    network: nn.Module,
    inputs: dict[str, Tensor],
    outputs: list[str],
    free_axes: dict[str, list[int]],
    path: Path,
) -> None:
    """`inputs` are examples. Those named in `free_axes` may have any length along those axes."""
    file = io.BytesIO()
    with warnings.catch_warnings(action="ignore"):
        torch.onnx.export(
            network.eval(),
            tuple(example.clone() for example in inputs.values()),
            file,
            input_names=list(inputs),
            output_names=outputs,
            dynamic_axes=free_axes,
            opset_version=17,
            dynamo=False,
        )
    model = onnx.load_from_string(file.getvalue())
    _halve(model.graph)
    path.parent.mkdir(parents=True, exist_ok=True)
    onnx.save(model, path)


def _halve(graph: onnx.GraphProto) -> None:
    """Store the learned matrices in half precision. They are widened once, on loading."""
    for stored in graph.initializer:
        if stored.name.endswith(".weight") and stored.data_type == onnx.TensorProto.FLOAT:
            name, half = stored.name, numpy_helper.to_array(stored).astype(np.float16)
            stored.CopyFrom(numpy_helper.from_array(half, f"{name}.half"))
            widen = helper.make_node("Cast", [stored.name], [name], to=onnx.TensorProto.FLOAT)
            graph.node.insert(0, widen)
