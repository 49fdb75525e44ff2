"""Medians built from minima and maxima, and the colour-difference median filter that can follow any method."""

from collections.abc import Sequence

from demosaic.planes import Grid, Plane, Rgb, maximum, minimum

Sorted = tuple[Plane, Plane, Plane]


def sort_three(a: Plane, b: Plane, c: Plane) -> Sorted:
    low, high = minimum(a, b), maximum(a, b)
    return minimum(low, c), maximum(low, minimum(high, c)), maximum(high, c)


def _median_of_sorted(triples: Sequence[Sorted]) -> Plane:
    """Returns the median of nine values in three sorted triples, of which only three values can be the median."""
    lows, middles, highs = zip(*triples, strict=True)
    largest_low = maximum(maximum(lows[0], lows[1]), lows[2])
    smallest_high = minimum(minimum(highs[0], highs[1]), highs[2])
    return median_of_three(largest_low, median_of_three(*middles), smallest_high)


def median_of_three(a: Plane, b: Plane, c: Plane) -> Plane:
    return maximum(minimum(a, b), minimum(maximum(a, b), c))


def median_of_nine(planes: Sequence[Plane]) -> Plane:
    return _median_of_sorted([sort_three(*planes[start : start + 3]) for start in (0, 3, 6)])


def median_3x3(grid: Grid) -> Grid:
    columns = {site: sort_three(*(grid.at(site, k, 0) for k in (-1, 0, 1))) for site in grid}
    low, middle, high = (Grid({site: columns[site][rank] for site in grid}, grid.pattern) for rank in range(3))
    medians = {
        site: _median_of_sorted([(low.at(site, 0, k), middle.at(site, 0, k), high.at(site, 0, k)) for k in (-1, 0, 1)])
        for site in grid
    }
    return Grid(medians, grid.pattern)


def median_pass(mosaic: Grid, rgb: Rgb) -> Rgb:
    """Rebuilds each pixel from its measured sample and the local medians of R - G and B - G."""
    differences = {"R": median_3x3(rgb.red - rgb.green), "B": median_3x3(rgb.blue - rgb.green)}
    letters = {(y, x): mosaic.pattern.rows[y][x] for y, x in mosaic}
    green = mosaic.replacing(
        {site: mosaic[site] - differences[own][site] for site, own in letters.items() if own != "G"}
    )
    red, blue = (
        mosaic.replacing({site: green[site] + difference[site] for site, own in letters.items() if own != letter})
        for letter, difference in differences.items()
    )
    return Rgb(red, green, blue)
