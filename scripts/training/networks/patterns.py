"""The network of `learned-pattern`: shared blocks for X-Trans and quad Bayer, between position-dependent layers."""

import torch
from torch import nn

from networks.any_pattern import LAYOUTS
from networks.layers import RGB_COLORS, Block, Details, convolve, extend, matrix, to_cells, to_pixels


def mix_by_place(planes, weights, side):
    """Applies a 1 x 1 convolution whose matrix depends on the cell's position among the `side` x `side` of a period."""
    batch, channels, height, width = planes.shape
    places = planes.permute(0, 2, 3, 1).reshape(batch * height // side, side, width // side, side, channels)
    mixed = torch.einsum("aybxc,yxoc->aybxo", places, weights.view(side, side, -1, channels))
    return mixed.reshape(batch, height, width, -1).permute(0, 3, 1, 2)


class Places(nn.Module):
    """The position-dependent parameters of one family of patterns."""

    def __init__(self, side, details, width, ending, blocks):
        super().__init__()
        self.side = side
        self.head, self.tail = matrix(side**2 * width, details, 0.3), matrix(side**2 * 12, ending, 0.1)
        # The gates' extra bias at each site. The attribute is named after its key in the weight file.
        self.lean = nn.Parameter(torch.zeros(blocks, width, side, side))


class Patterns(nn.Module):
    def __init__(self, details=48, width=32, blocks=4, ending=24):
        super().__init__()
        self.details = Details(RGB_COLORS, details)
        self.head = matrix(width, details)
        self.blocks = nn.ModuleList(Block(width) for _ in range(blocks))
        self.ending, self.tail = matrix(ending, 9 * width, 0.1), matrix(12, ending, 0.3)
        self.places = nn.ModuleDict(
            {name: Places(len(rows) // 2, details, width, ending, blocks) for name, rows in LAYOUTS.items()}
        )

    def forward(self, estimate, measured, family):
        """Corrects the picture from `any-pattern`, leaving it unchanged where `measured` is 1."""
        places, height, width = self.places[family], *estimate.shape[2:]
        side = places.side
        details = self.details(extend(to_cells(estimate)))
        features = mix_by_place(details, places.head + self.head.repeat(side**2, 1), side)
        for block, site_biases in zip(self.blocks, places.lean, strict=True):
            features = block(features, bias=site_biases.repeat(1, height // 2 // side, width // 2 // side))
        correction = mix_by_place(convolve(features, self.ending), places.tail + self.tail.repeat(side**2, 1), side)
        return estimate + to_pixels(correction) * (1 - measured)
