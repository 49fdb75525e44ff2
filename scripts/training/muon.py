"""Muon (Jordan et al., 2024) in float32. PyTorch's own works in bfloat16, which most CPUs only emulate."""

import torch

MOMENTUM, WEIGHT_DECAY = 0.95, 0.03
NEWTON_SCHULZ = 3.4445, -4.7750, 2.0315


def orthogonalised(matrices):
    """Orthogonalises a stack of wide matrices, by bringing each singular value near 1."""
    linear, cubic, quintic = NEWTON_SCHULZ
    matrices = matrices / (matrices.norm(dim=(1, 2), keepdim=True) + 1e-7)
    for _ in range(5):
        gram = matrices @ matrices.mT
        matrices = matrices.baddbmm(gram.baddbmm(gram, gram, beta=cubic, alpha=quintic), matrices, beta=linear)
    return matrices


def _wide(matrix):
    return matrix.T if len(matrix) > matrix.shape[1] else matrix


class Muon(torch.optim.Optimizer):
    """An optimiser for matrices. It pads them with zeros into one stack, which saves a GPU many small products."""

    def __init__(self, matrices, rate):
        super().__init__(matrices, {"lr": rate})
        shapes = [_wide(matrix).shape for matrix in matrices]
        self.gradients = matrices[0].new_zeros(len(shapes), *map(max, zip(*shapes, strict=True)))
        self.directions = torch.zeros_like(self.gradients)
        self.gradient_of, self.direction_of = (
            [layer[:rows, :columns] for layer, (rows, columns) in zip(stack, shapes, strict=True)]
            for stack in (self.gradients, self.directions)
        )
        # Each step is scaled to the size of an Adam step, so that both optimisers can share one learning rate.
        self.scales = matrices[0].new_tensor([0.2 * columns**0.5 for _, columns in shapes]).view(-1, 1, 1)
        self.state[matrices[0]]["velocities"] = torch.zeros_like(self.gradients)

    @torch.no_grad()
    def step(self):
        (group,) = self.param_groups
        matrices, rate = group["params"], group["lr"]
        torch._foreach_copy_(self.gradient_of, [_wide(matrix.grad) for matrix in matrices])
        velocities = self.state[matrices[0]]["velocities"].lerp_(self.gradients, 1 - MOMENTUM)
        torch.mul(orthogonalised(self.gradients.lerp(velocities, MOMENTUM)), self.scales, out=self.directions)
        torch._foreach_mul_(matrices, 1 - rate * WEIGHT_DECAY)
        torch._foreach_add_(list(map(_wide, matrices)), self.direction_of, alpha=-rate)
