"""Random numbers for a batch, generated on the training device."""

import torch
from torch import nn


class Draws(nn.Module):
    """A source of random tensors. It is a module, so `.to()` moves it to a device."""

    def __init__(self):
        super().__init__()
        # This scales the probability of every augmentation that uses `sometimes`.
        self.augmentation = nn.Buffer(torch.ones(()))

    @property
    def device(self):
        return self.augmentation.device

    def uniform(self, low, high, *shape):
        return low + (high - low) * torch.rand(shape, device=self.device)

    def normal(self, *shape):
        return torch.randn(shape, device=self.device)

    def below(self, limit, *shape):
        """Returns random integers from 0 to `limit` - 1."""
        return (self.uniform(0, 0.99999, *shape) * limit).long()

    def student(self, freedom, *shape):
        """Samples Student's t distribution, scaled to a standard deviation of 1, by Bailey's polar method."""
        radius = ((freedom - 2) * (self.uniform(1e-7, 1, *shape) ** (-2 / freedom) - 1).clamp(min=0)).sqrt()
        return radius * self.uniform(0, 2 * torch.pi, *shape).cos()

    def either(self, share, values, otherwise):
        """Chooses `values` for each crop with probability `share`, and `otherwise` for the rest."""
        return torch.where(self.uniform(0, 1, len(values), *[1] * (values.ndim - 1)) < share, values, otherwise)

    def sometimes(self, share, values, otherwise):
        """Works like `either`, with the probability multiplied by `augmentation`."""
        return self.either(share * self.augmentation, values, otherwise)
