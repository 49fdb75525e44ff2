"""Chooses which plots to draw from a comparison's scores."""

from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

from demosaic.core.text import printable
from demosaic.evaluate.figures import svg
from demosaic.evaluate.scoring.candidates import BOUND, Candidate
from demosaic.evaluate.scoring.results import CPSNR, MSE, SECONDS, Column, Comparison, ResultGroup
from demosaic.evaluate.scoring.statistics import summarise


class Plot(NamedTuple):
    """One plot as SVG text. `name` is the stem of its file name."""

    name: str
    title: str
    svg: str


def _means(results: ResultGroup, column: Column) -> list[tuple[Candidate, float]]:
    """Returns the means of the candidates that scored every picture, since only those means are comparable."""
    pairs = zip(results.candidates, summarise(results, column), strict=True)
    return [(candidate, summary.mean) for candidate, summary in pairs if summary.pictures == len(results.rows)]


def _joined(*parts: str) -> str:
    return printable(", ".join(filter(None, parts)))


def _sweeps(results: ResultGroup, column: Column) -> Iterator[Plot]:
    by_parameter: dict[str, dict[str, list[svg.Point]]] = defaultdict(lambda: defaultdict(list))
    for candidate, mean in _means(results, column):
        for point in candidate.sweep:
            by_parameter[point.parameter][printable(point.series)].append((point.value, mean))
    for parameter, series in by_parameter.items():
        name, title = f"{column.key}-against-{parameter}", f"{column.title} against {parameter}"
        drawn = svg.lines(series, parameter, column.title)
        yield Plot(_joined(name, results.title), _joined(title, results.title), drawn)


def _against_noise(comparison: Comparison, column: Column) -> Iterator[Plot]:
    by_set: dict[str, dict[str, list[svg.Point]]] = defaultdict(lambda: defaultdict(list))
    for results in comparison.groups():
        for candidate, mean in _means(results, column):
            by_set[results.set_name or ""][printable(candidate.heading)].append((results.noise, mean))
    for set_name, series in by_set.items():
        which = set_name if len(by_set) > 1 else ""
        drawn = svg.lines(series, "deviation of the noise (white = 255)", column.title)
        yield Plot(
            _joined(f"{column.key}-against-noise", which), _joined(f"{column.title} against noise", which), drawn
        )


def _against_time(results: ResultGroup) -> Plot:
    seconds = {each.name: mean for each, mean in _means(results, SECONDS)}
    points = {
        printable(each.heading): (seconds[each.name], mean)
        for each, mean in _means(results, CPSNR)
        if each.name in seconds
    }
    bounds = frozenset(each.heading for each in results.candidates if each.kind == BOUND)
    drawn = svg.quality_against_time(points, "CPU seconds for a picture", bounds)
    return Plot(_joined("quality-against-time", results.title), _joined("Quality against time", results.title), drawn)


def _errors_by_channel(results: ResultGroup) -> Plot:
    values = defaultdict(list)
    for column in MSE:
        for candidate, mean in _means(results, column):
            values[printable(candidate.heading)].append(mean)
    title = _joined("Mean MSE by channel", results.title)
    return Plot(_joined("mse-by-channel", results.title), title, svg.channel_bars(values, title))


def plots_of(comparison: Comparison) -> list[Plot]:
    """Returns the plots of each metric against swept parameters and noise, of quality against time, and of MSE.

    The plot of MSE by channel is made only if that metric was asked for.
    """
    groups = comparison.groups()
    found = [plot for results in groups for column in comparison.columns for plot in _sweeps(results, column)]
    if len(comparison.protocol.noise_levels) > 1:
        found += [plot for column in comparison.columns for plot in _against_noise(comparison, column)]
    found += map(_against_time, groups)
    if MSE[0] in comparison.columns:
        found += map(_errors_by_channel, groups)
    return [plot for plot in found if plot.svg]
