"""Chooses the plots that a comparison's figures call for."""

from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

from demosaic.core.text import printable
from demosaic.evaluate import plot
from demosaic.evaluate.columns import CPSNR, MSE, SECONDS, Column
from demosaic.evaluate.contenders import BOUND, Contender
from demosaic.evaluate.results import Comparison, Results
from demosaic.evaluate.summary import summarise


class Graph(NamedTuple):
    """`name` is the stem of its file."""

    name: str
    title: str
    svg: str


def _means(results: Results, column: Column) -> list[tuple[Contender, float]]:
    """Of the contenders that have every picture, since only those means can be set side by side."""
    pairs = zip(results.contenders, summarise(results, column), strict=True)
    return [(contender, summary.mean) for contender, summary in pairs if summary.pictures == len(results.rows)]


def _joined(*parts: str) -> str:
    return printable(", ".join(filter(None, parts)))


def _sweeps(results: Results, column: Column) -> Iterator[Graph]:
    by_parameter: dict[str, dict[str, list[plot.Point]]] = defaultdict(lambda: defaultdict(list))
    for contender, mean in _means(results, column):
        for point in contender.sweep:
            by_parameter[point.parameter][printable(point.series)].append((point.value, mean))
    for parameter, series in by_parameter.items():
        name, title = f"{column.key}-against-{parameter}", f"{column.title} against {parameter}"
        svg = plot.lines(series, parameter, column.title)
        yield Graph(_joined(name, results.title), _joined(title, results.title), svg)


def _against_noise(comparison: Comparison, column: Column) -> Iterator[Graph]:
    by_set: dict[str, dict[str, list[plot.Point]]] = defaultdict(lambda: defaultdict(list))
    for results in comparison.groups():
        for contender, mean in _means(results, column):
            by_set[results.set_name or ""][printable(contender.heading)].append((results.noise, mean))
    for set_name, series in by_set.items():
        which = set_name if len(by_set) > 1 else ""
        svg = plot.lines(series, "deviation of the noise (white = 255)", column.title)
        yield Graph(_joined(f"{column.key}-against-noise", which), _joined(f"{column.title} against noise", which), svg)


def _against_time(results: Results) -> Graph:
    seconds = {each.name: mean for each, mean in _means(results, SECONDS)}
    points = {
        printable(each.heading): (seconds[each.name], mean)
        for each, mean in _means(results, CPSNR)
        if each.name in seconds
    }
    bounds = frozenset(each.heading for each in results.contenders if each.kind == BOUND)
    svg = plot.quality_against_time(points, "CPU seconds for a picture", bounds)
    return Graph(_joined("quality-against-time", results.title), _joined("Quality against time", results.title), svg)


def _errors_by_channel(results: Results) -> Graph:
    values = defaultdict(list)
    for column in MSE:
        for contender, mean in _means(results, column):
            values[printable(contender.heading)].append(mean)
    title = _joined("Mean MSE by channel", results.title)
    return Graph(_joined("mse-by-channel", results.title), title, plot.channel_bars(values, title))


def graphs(comparison: Comparison) -> list[Graph]:
    """Each metric against a swept parameter and against noise; quality against time; MSE by channel if asked for."""
    groups = comparison.groups()
    found = [graph for results in groups for column in comparison.columns for graph in _sweeps(results, column)]
    if len(comparison.protocol.noise_levels) > 1:
        found += [graph for column in comparison.columns for graph in _against_noise(comparison, column)]
    found += map(_against_time, groups)
    if MSE[0] in comparison.columns:
        found += map(_errors_by_channel, groups)
    return [graph for graph in found if graph.svg]
