"""Write a trained network as ONNX, a format that runs no code on loading."""

import io
import re
import warnings
from collections.abc import Sequence
from pathlib import Path
from tempfile import TemporaryDirectory
from types import SimpleNamespace

import numpy as np
import onnx
import torch
from onnx import helper, numpy_helper
from onnxruntime import quantization
from torch import Tensor, nn

from shm_cli.numerics.arrays import Array

IN_8_BITS = re.compile(r"/(enter|body|mean|log_variance|weight|from_guide|trust_in_guide\.\d)/")


def write_onnx(
    network: nn.Module,
    inputs: dict[str, Tensor],
    outputs: list[str],
    free_axes: dict[str, list[int]],
    path: Path,
    calibration: Sequence[dict[str, Array]] = (),
) -> None:
    """`inputs` are examples. Those named in `free_axes` may have any length along those axes.

    With `calibration`, the layers that `IN_8_BITS` names work over the range that it brings out.
    """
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
    if calibration:
        model = _quantise(model, calibration)
    _halve(model.graph)
    path.parent.mkdir(parents=True, exist_ok=True)
    onnx.save(model, path)


def _quantise(model: onnx.ModelProto, calibration: Sequence[dict[str, Array]]) -> onnx.ModelProto:
    kinds, examples = ["Conv", "Relu", "Add"], iter(calibration)
    with TemporaryDirectory() as folder:
        quantization.quantize_static(
            model,
            path := Path(folder, "quantised.onnx"),
            SimpleNamespace(get_next=lambda: next(examples, None)),
            quantization.QuantFormat.QOperator,
            kinds,
            per_channel=True,
            reduce_range=True,  # Seven bits a weight, so that no processor's sums overflow.
            calibrate_method=quantization.CalibrationMethod.Percentile,
            extra_options={"CalibPercentile": 99.99},  # The extremes would coarsen every step.
            activation_type=quantization.QuantType.QUInt8,
            nodes_to_quantize=[
                node.name for node in model.graph.node if IN_8_BITS.search(node.name)
            ],
        )
        return onnx.load(path)


def _halve(graph: onnx.GraphProto) -> None:
    """Store the learned matrices in half precision. They are widened once, on loading."""
    for stored in graph.initializer:
        learned = stored.name.endswith(".weight") or stored.name.startswith("onnx::MatMul")
        if learned and stored.data_type == onnx.TensorProto.FLOAT:
            name, half = stored.name, numpy_helper.to_array(stored).astype(np.float16)
            stored.CopyFrom(numpy_helper.from_array(half, f"{name}.half"))
            widen = helper.make_node("Cast", [stored.name], [name], to=onnx.TensorProto.FLOAT)
            graph.node.insert(0, widen)
