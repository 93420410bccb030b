"""The optimisation loop that all the networks share."""

from collections.abc import Callable, Iterable

import torch
from numpy.random import Generator
from torch import Tensor, nn
from tqdm import trange

from training.photographs import CACHE

SAVE_EVERY = 500


class Muon(torch.optim.Optimizer):
    """Nesterov momentum, orthogonalised (Jordan and others, 2024), for kernels of any rank.

    PyTorch's own works in bfloat16, which crawls on a processor that lacks it.
    """

    def __init__(self, kernels: Iterable[Tensor], rate: float) -> None:
        super().__init__(kernels, {"lr": rate})

    @torch.no_grad()
    def step(self, closure: None = None) -> None:  # type: ignore[override]
        (group,) = self.param_groups
        for kernel in group["params"]:
            momentum = self.state[kernel].setdefault("momentum", torch.zeros_like(kernel))
            update = kernel.grad.lerp(momentum.lerp_(kernel.grad, 0.05), 0.95).flatten(1)
            # Steps as large as Adam's, so that one rate serves both.
            size = 0.2 * max(update.shape) ** 0.5
            kernel.mul_(1 - 0.03 * group["lr"])
            kernel.sub_(_orthogonalise(update).view(kernel.shape), alpha=size * group["lr"])


def optimise(
    name: str,
    network: nn.Module,
    loss_of_a_batch: Callable[[], Tensor],
    steps: int,
    rng: Generator,
    rate: float = 2e-3,
) -> None:
    """Muon on the matrices and Adam on the rest, with a rate that falls linearly to 0.

    A run that is cut short carries on from its state in the cache. That includes `rng`, which
    the batches are drawn from. The finished parameters stay there too, under `name`.
    """
    free = [(key, p) for key, p in network.named_parameters() if p.requires_grad]
    kernels = [p for key, p in free if _is_matrix(key, p)]
    others = [p for key, p in free if not _is_matrix(key, p)]
    optimisers = (Muon(kernels, rate), torch.optim.Adam(others, rate, (0.9, 0.99), fused=True))
    parts = (network, *optimisers)
    path, first = CACHE / f"{name}-{steps}-seed{torch.initial_seed()}.pt", 0
    if path.exists():
        first, rng.bit_generator.state, states = torch.load(path)
        for part, state in zip(parts, states, strict=True):
            part.load_state_dict(state)

    bar = trange(first, steps, desc=name, initial=first, total=steps, mininterval=20)
    average = None
    for step in bar:
        network.zero_grad()
        loss = loss_of_a_batch()
        loss.backward()
        if nn.utils.clip_grad_norm_(network.parameters(), 1.0).isfinite():
            for optimiser in optimisers:
                optimiser.param_groups[0]["lr"] = rate * min((step + 1) / 100, 1 - step / steps)
                optimiser.step()
            average = loss.item() if average is None else 0.995 * average + 0.005 * loss.item()
            bar.set_postfix(loss=f"{average:.4f}", refresh=False)
        if (step + 1) % SAVE_EVERY == 0:
            states = [part.state_dict() for part in parts]
            torch.save((step + 1, rng.bit_generator.state, states), path.with_suffix(".part"))
            path.with_suffix(".part").replace(path)
    torch.save(network.state_dict(), CACHE / f"{name}.pt")
    path.unlink(missing_ok=True)


def _is_matrix(name: str, parameter: Tensor) -> bool:
    return name.endswith("weight") and parameter.ndim > 1 and min(parameter.shape[:2]) > 16


def _orthogonalise(matrix: Tensor) -> Tensor:
    """Five Newton-Schulz steps, taken on the smaller Gram matrix."""
    if len(matrix) > matrix.shape[1]:
        return _orthogonalise(matrix.T).T.contiguous()
    matrix = matrix / (matrix.norm() + 1e-12)
    gram, identity = matrix @ matrix.T, torch.eye(len(matrix))

    def polynomial(gram: Tensor) -> Tensor:
        return torch.addmm(3.4445 * identity - 4.775 * gram, gram, gram, alpha=2.0315)

    product = factor = polynomial(gram)
    for _ in range(4):
        gram = factor @ gram @ factor
        factor = polynomial(gram)
        product = factor @ product
    return product @ matrix
