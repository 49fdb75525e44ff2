"""Cuts a frame into padded tiles, and runs work on threads."""

import os
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import suppress
from itertools import pairwise
from typing import Any, NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

from demosaic.core.geometry import Region

Item = TypeVar("Item")
Result = TypeVar("Result")

STRIP_ROWS = 256
# Cuts at multiples of this leave whole cells of every common pattern and of every network.
ALIGNMENT = 24
CPU_QUOTA_FILE = "/sys/fs/cgroup/cpu.max"


def available_cores() -> int:
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    # A container may see every core of its host, and have a quota for a few.
    with suppress(OSError, ValueError), open(CPU_QUOTA_FILE) as file:
        quota, period = map(int, file.read().split())
        return min(cores, -(-quota // period))
    return cores


def spans(length: int, count: int) -> list[tuple[int, int]]:
    """Cuts a length into at most `count` nearly equal pieces, and returns the start and length of each."""
    edges = {min(round(length * index / count / ALIGNMENT) * ALIGNMENT, length) for index in range(count)}
    return [(start, end - start) for start, end in pairwise(sorted(edges | {length}))]


def strips(height: int) -> list[tuple[int, int]]:
    """Cuts the rows into strips, which do not depend on the number of threads. So neither do the bytes of a file."""
    # An even count keeps two threads equally busy.
    return spans(height, 2 * max(round(height / STRIP_ROWS / 2), 1) if height > STRIP_ROWS else 1)


class Band(NamedTuple):
    """A run of strips that are made at once, which spares the halos between them."""

    first: int
    height: int
    strips: list[tuple[int, int]]


def bands(height: int, rows: int, threads: int) -> list[Band]:
    """Groups the strips into bands of at most about this many rows. Each thread gets the same number of bands."""
    every = strips(height)
    count = min(-(-height // max(rows * threads, 1)) * threads, len(every))
    runs = (every[len(every) * index // count : len(every) * (index + 1) // count] for index in range(count))
    return [Band(run[0][0], sum(run[-1]) - run[0][0], run) for run in runs]


def tiles(strip: Region, pixels: int) -> list[Region]:
    """Cuts a strip along its longer side into tiles of at most about this many pixels."""
    count = -(-strip.height * strip.width // pixels)
    if strip.width >= strip.height:
        return [strip._replace(left=strip.left + start, width=size) for start, size in spans(strip.width, count)]
    return [strip._replace(top=strip.top + start, height=size) for start, size in spans(strip.height, count)]


def folded(positions: Any, length: int, period: int) -> Any:
    """Returns the index of a sample in the same phase, for an array or a tensor of positions that may lie outside."""
    last = length - 1
    if period <= 2:
        repeated = positions % max(2 * last, 1)
        return repeated.clip(max=2 * last - repeated)
    # A mirror would scramble a longer pattern, so the outermost period is repeated.
    return positions - period * ((positions // period).clip(max=0) - ((last - positions) // period).clip(max=0))


def padded_indices(start: int, stop: int, length: int, period: int) -> NDArray[np.intp]:
    """Returns the index of the sample at each position of a range that may overhang the frame."""
    return folded(np.arange(start, stop), length, period)


def cut(samples: NDArray, window: Region, period: tuple[int, int]) -> NDArray:
    """Returns the samples under a window, padded where it overhangs the frame. The result may be a view."""
    height, width = samples.shape
    if window.fits(height, width):
        return samples[window.slices]
    rows = padded_indices(window.top, window.bottom, height, period[0])
    columns = padded_indices(window.left, window.right, width, period[1])
    inside = samples[max(window.top, 0) : max(window.bottom, 0), max(window.left, 0) : max(window.right, 0)]
    place = Region(max(-window.top, 0), max(-window.left, 0), *inside.shape)
    tile = np.empty((window.height, window.width), samples.dtype)
    tile[place.slices] = inside
    for margin in (slice(place.top), slice(place.bottom, None)):
        tile[margin] = samples[np.ix_(rows[margin], columns)]
    for margin in (slice(place.left), slice(place.right, None)):
        tile[:, margin] = samples[np.ix_(rows, columns[margin])]
    return tile


def ordered_map(work: Callable[[Item], Result], items: Iterable[Item], threads: int) -> Iterator[Result]:
    """Does what `map` does, on threads. It never runs far ahead of the consumer, so that memory stays constant."""
    if threads <= 1:
        yield from map(work, items)
        return
    pool = ThreadPoolExecutor(threads)
    pending: deque[Future[Result]] = deque()
    try:
        for item in items:
            pending.append(pool.submit(work, item))
            if len(pending) > threads + 1:
                yield pending.popleft().result()
        while pending:
            yield pending.popleft().result()
    finally:
        pool.shutdown(wait=False, cancel_futures=True)
