"""`learned`, followed by three wider blocks that correct it further."""

from functools import cache

from numpy.typing import NDArray

from demosaic.methods.learned.layers import (
    BAYER_COLOURS,
    Block,
    Convolution,
    Details,
    blocks,
    cells,
    load_weights,
    part,
)
from demosaic.methods.learned.learned import corrected, features_and_correction
from demosaic.planes import Grid, Rgb, matmul


@cache
def _layers() -> tuple[NDArray, Details, list[Block], Convolution]:
    weights = load_weights("learned-large")
    body = [Block(each) for each in blocks(weights, "blocks")]
    return weights["in"], Details(part(weights, "details"), BAYER_COLOURS), body, Convolution(weights["tail"])


def interpolate(mosaic: Grid) -> Rgb:
    widening, details, body, tail = _layers()
    narrow, correction = features_and_correction(mosaic)
    features = narrow.each(lambda plane, fresh: matmul(widening, [plane]) + fresh * 0.5, details(cells(mosaic)))
    for block in body:
        features = block(features)
    return corrected(mosaic, correction + tail(features)[0, 0])
