"""The optimisation loop that both networks share."""

from collections.abc import Callable

import torch
from torch import Tensor, nn
from tqdm import trange

from training.photographs import CACHE


def optimise(
    name: str,
    network: nn.Module,
    loss_of_a_batch: Callable[[], Tensor],
    steps: int,
    rate: float = 2e-3,
) -> None:
    """Muon on the matrices and Adam on the rest, with a rate that falls linearly to 0.

    The parameters so far are kept in the cache under `name`, so a long run can be looked into.
    """
    kernels = [p for key, p in network.named_parameters() if _is_matrix(key, p)]
    others = [p for key, p in network.named_parameters() if not _is_matrix(key, p)]
    # Muon wants 2-D parameters, so it gets flat views that share the kernels' memory.
    matrices = [nn.Parameter(_flat(kernel.data)) for kernel in kernels]
    optimisers = (
        torch.optim.Muon(matrices, rate, weight_decay=0.03, adjust_lr_fn="match_rms_adamw"),
        torch.optim.Adam(others, rate, betas=(0.9, 0.99), fused=True),
    )
    bar = trange(steps, desc=name, mininterval=20)
    average = None
    for step in bar:
        network.zero_grad()
        loss = loss_of_a_batch()
        loss.backward()
        nn.utils.clip_grad_norm_(network.parameters(), 1.0)
        for matrix, kernel in zip(matrices, kernels, strict=True):
            matrix.grad = _flat(kernel.grad)
        for optimiser in optimisers:
            optimiser.param_groups[0]["lr"] = rate * min((step + 1) / 100, 1 - step / steps)
            optimiser.step()
        average = loss.item() if average is None else 0.995 * average + 0.005 * loss.item()
        bar.set_postfix(loss=f"{average:.4f}", refresh=False)
        if (step + 1) % 500 == 0 or step + 1 == steps:
            torch.save(network.state_dict(), CACHE / f"{name}.pt")


def _is_matrix(name: str, parameter: Tensor) -> bool:
    return name.endswith("weight") and min(parameter.shape[:2]) > 16


def _flat(kernel: Tensor) -> Tensor:
    """A view of a channels-last kernel with one row for each output."""
    return kernel.movedim(1, -1).view(len(kernel), -1)
