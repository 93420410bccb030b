"""The learned shrinker: a Gaussian prior for each coefficient of the sliding 8×8 DCT.

A coefficient c, seen through noise of variance 1, has the prior N(m, v) and so the posterior mean
m + g (c − m), with the gain g = v / (v + 1). The network only maps relatives to m and log v.
"""

import numpy as np
import scipy.fft
import torch
from torch import Tensor, nn
from torch.nn import functional

BLOCK, STRIDE, MARGIN = 8, 2, 3
BANDS = BLOCK * BLOCK


class SlidingDct(nn.Module):
    """Every second 8×8 block's DCT, and the weighted average that puts blocks back together."""

    atoms: Tensor
    window: Tensor

    def __init__(self) -> None:
        super().__init__()
        cosines = scipy.fft.dct(np.eye(BLOCK), norm="ortho", axis=0)
        atoms = np.kron(cosines, cosines).reshape(BANDS, 1, BLOCK, BLOCK)
        window = np.outer(np.kaiser(BLOCK, 2), np.kaiser(BLOCK, 2))[None, None]
        self.register_buffer("atoms", torch.tensor(atoms, dtype=torch.float32))
        self.register_buffer("window", torch.tensor(window, dtype=torch.float32))

    def analyse(self, picture: Tensor) -> Tensor:
        padded = functional.pad(picture, (MARGIN,) * 4, mode="reflect")
        if not self.training:
            return functional.conv2d(padded, self.atoms, stride=STRIDE)
        # The same sums as a matrix product, whose gradient is several times cheaper.
        blocks = padded[:, 0].unfold(1, BLOCK, STRIDE).unfold(2, BLOCK, STRIDE).flatten(3)
        return (blocks @ self.atoms.flatten(1).T).permute(0, 3, 1, 2)

    def synthesise(self, coefficients: Tensor, weight: Tensor) -> Tensor:
        total = self._overlap(coefficients * weight, self.atoms * self.window)
        return total / self._overlap(weight, self.window)

    def _overlap(self, values: Tensor, atoms: Tensor) -> Tensor:
        # A transposed convolution, written as a plain one that yields each 2×2 cell of pixels.
        cells = functional.pixel_unshuffle(atoms, STRIDE).transpose(0, 1).flip(2, 3)
        picture = functional.pixel_shuffle(functional.conv2d(values, cells, padding=2), STRIDE)
        return picture[..., 1:-1, 1:-1]


class Residual(nn.Module):
    def __init__(self, width: int, second_kernel: int = 3) -> None:
        super().__init__()
        self.first = nn.Conv2d(width, width, 3, padding=1)
        self.second = nn.Conv2d(width, width, second_kernel, padding=second_kernel // 2)
        self.second.weight.data *= 0.3

    def forward(self, features: Tensor) -> Tensor:
        return features + self.second(functional.relu(self.first(features)))


class Parents(nn.Module):
    """Adds what `body` makes of the next coarser level of the quadtree."""

    def __init__(self, width: int, coarse_width: int, *body: nn.Module) -> None:
        super().__init__()
        self.path = nn.Sequential(
            nn.Conv2d(width, coarse_width, 2, stride=2),
            *body,
            nn.Conv2d(coarse_width, 4 * width, 1),
            nn.PixelShuffle(2),
        )

    def forward(self, features: Tensor) -> Tensor:
        if self.training:
            return features + self.path(features)
        # At run time a level may have an odd side, and its last parent only some children.
        from_parents = self.path(functional.pad(features, (0, 1, 0, 1)))
        return features + from_parents[..., : features.shape[2], : features.shape[3]]


class Stage(nn.Module):
    """One round of shrinkage, given a pilot estimate of the coefficients."""

    def __init__(self, inputs: int, width: int, *body: nn.Module) -> None:
        super().__init__()
        self.enter = nn.Conv2d(inputs, width, 1)
        self.body = nn.Sequential(*body)
        self.log_variance = nn.Conv2d(width, BANDS, 1)
        self.mean = nn.Conv2d(width, BANDS, 1)
        self.weight = nn.Conv2d(width, 1, 1)
        # A direct path from a pilot's size to its own variance; it starts near Wiener's filter.
        self.own_size = nn.Parameter(torch.full((1, BANDS, 1, 1), 2.0))
        for head in (self.log_variance, self.mean, self.weight):
            head.weight.data *= 0.1
        nn.init.constant_(self.log_variance.bias, -2.0)
        nn.init.zeros_(self.mean.bias)

    def forward(
        self, noisy: Tensor, relatives: Tensor, pilot_size: Tensor, memory: Tensor | None
    ) -> tuple[Tensor, Tensor, Tensor]:
        """The shrunk coefficients, each block's weight, and the features for the next stage."""
        with torch.autocast("cpu", torch.bfloat16, enabled=self.training):
            features = self.enter(relatives)
            features = self.body(functional.relu(features if memory is None else features + memory))
            log_variance, mean = self.log_variance(features), self.mean(features)
            weight = self.weight(features)
        gain = torch.sigmoid(log_variance + self.own_size * pilot_size)
        return mean + gain * (noisy - mean), torch.sigmoid(weight.float() - 2) + 1e-3, features


class Shrinker(nn.Module):
    """Maps noisy pictures, with even sides, to each stage's estimate.

    `level` is the noise's standard deviation in each block, or 1 everywhere.
    """

    first_band: Tensor

    def __init__(self) -> None:
        super().__init__()
        self.dct = SlidingDct()
        self.register_buffer("first_band", torch.eye(BANDS)[0].view(1, BANDS, 1, 1))
        grandparents = Parents(80, 112, Residual(112), Residual(112))
        parents = Parents(64, 80, Residual(80), grandparents, Residual(80))
        self.stages = nn.ModuleList(
            [
                Stage(2 * BANDS, 64, Residual(64, 1)),
                Stage(2 * BANDS, 64, parents, Residual(64, 1)),
                Stage(3 * BANDS, 64, Residual(64, 1)),
            ]
        )

    def forward(self, picture: Tensor, level: Tensor | float = 1, stages: int = 3) -> list[Tensor]:
        noisy = self.dct.analyse(picture)
        # A block's mean is shrunk toward the mean around it, so an offset changes nothing.
        around = functional.avg_pool2d(noisy[:, :1], 9, 1, 4, count_include_pad=False)
        offset = around * self.first_band
        noisy = (noisy - offset) / level
        pilot, memory = 0.7 * noisy, None
        estimates: list[Tensor] = []
        for number, stage in enumerate(self.stages[:stages]):
            if estimates:
                pilot = (self.dct.analyse(estimates[-1]) - offset) * (2 / level)
            size = torch.log(1 + pilot.abs())
            relatives = [size, size * _sign(pilot)]
            if number == 2:
                relatives.append(0.5 * (noisy - 0.5 * pilot))
            shrunk, weight, memory = stage(noisy, torch.cat(relatives, 1), size, memory)
            estimates.append(self.dct.synthesise(shrunk * level + offset, weight))
        return estimates


def _sign(values: Tensor) -> Tensor:
    """ONNX Runtime's own is slow. The two differ only where the size is 0 anyway."""
    return (1e4 * values.detach()).clamp(-1, 1)
