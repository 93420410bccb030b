"""Write the trained shrinker as ONNX, a format that runs no code on loading."""

import warnings
from pathlib import Path

import torch
from torch import Tensor, nn


class LastOf(nn.Module):
    """The shrinker, cut off after some of its stages."""

    def __init__(self, shrinker: nn.Module, stages: int) -> None:
        super().__init__()
        self.shrinker, self.stages = shrinker, stages

    def forward(self, picture: Tensor, level: Tensor) -> Tensor:
        return self.shrinker(picture, level, self.stages)[-1]


def export(shrinker: nn.Module, folder: Path) -> None:
    """Save the first stage as `quick.onnx` and all three as `full.onnx`, for any sizes."""
    sizes = {2: "rows", 3: "columns"}
    for name, stages in (("quick", 1), ("full", 3)):
        with warnings.catch_warnings(action="ignore"):
            torch.onnx.export(
                LastOf(shrinker, stages).eval(),
                (torch.zeros(1, 1, 32, 32), torch.ones(1, 1, 16, 16)),
                folder / f"{name}.onnx",
                input_names=["noisy", "level"],
                output_names=["shrunk"],
                dynamic_axes={"noisy": sizes, "level": {2: "down", 3: "across"}, "shrunk": sizes},
                opset_version=17,
                dynamo=False,
            )
