"""Muon (Jordan et al., 2024) in float32. PyTorch's own works in bfloat16, which most CPUs only emulate."""

import torch

MOMENTUM, WEIGHT_DECAY = 0.95, 0.02
NEWTON_SCHULZ = 3.4445, -4.7750, 2.0315


def orthogonalised(matrix):
    """The same singular vectors, with every singular value near 1."""
    if len(matrix) > matrix.shape[1]:
        return orthogonalised(matrix.T).T
    linear, cubic, quintic = NEWTON_SCHULZ
    matrix = matrix / (matrix.norm() + 1e-7)
    for _ in range(5):
        gram = matrix @ matrix.T
        matrix = linear * matrix + (cubic * gram + quintic * gram @ gram) @ matrix
    return matrix


class Muon(torch.optim.Optimizer):
    def __init__(self, matrices, rate):
        super().__init__(matrices, {"lr": rate})

    @torch.no_grad()
    def step(self):
        (group,) = self.param_groups
        for matrix in filter(lambda matrix: matrix.grad is not None, group["params"]):
            velocity = self.state[matrix].setdefault("velocity", torch.zeros_like(matrix))
            velocity.lerp_(matrix.grad, 1 - MOMENTUM)
            matrix *= 1 - group["lr"] * WEIGHT_DECAY
            # Scaled to the size of a step of Adam, so that both share one rate.
            matrix -= (
                group["lr"] * 0.2 * max(matrix.shape) ** 0.5 * orthogonalised(matrix.grad.lerp(velocity, MOMENTUM))
            )
