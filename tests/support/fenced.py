"""Runs compiled code on arrays that touch unreadable pages. A stray access ends this process, so it is a script."""

import ctypes
import mmap
from itertools import product

import numpy as np

import demosaic
from demosaic.engine.compiled import kernel

PAGE = mmap.PAGESIZE


def fenced(size, at_end):
    """Bytes that start, or end, at a page that may not be touched."""
    pages = -(-size // PAGE)
    memory = np.frombuffer(mmap.mmap(-1, (pages + 2) * PAGE), np.uint8)
    for page in 0, pages + 1:
        assert ctypes.CDLL(None).mprotect(ctypes.c_void_p(memory.ctypes.data + page * PAGE), PAGE, 0) == 0
    return memory[(pages + 1) * PAGE - size : (pages + 1) * PAGE] if at_end else memory[PAGE : PAGE + size]


def arrays(shape, dtype, at_end):
    size = int(np.prod(shape)) * np.dtype(dtype).itemsize

    def plain(shape):
        return fenced(int(np.prod(shape)) * np.dtype(dtype).itemsize, at_end).view(dtype).reshape(shape)

    yield plain(shape)
    yield plain(shape)[::-1, ::-1]
    yield plain(shape[::-1]).T
    yield plain((2 * shape[0] - 1, 3 * shape[1] - 2, *shape[2:]))[::2, ::3]
    unaligned = fenced(size + 1, at_end)
    yield (unaligned[:-1] if at_end else unaligned[1:]).view(dtype).reshape(shape)


def main():
    rng, scratch = np.random.default_rng(0), {}
    cases = [
        ("bilinear", "GRBG", "u1"),
        ("gbtf", "BGGR", "u2"),
        ("learned-small", "GBRG", "f4"),
        ("photometric", "xtrans", "i2"),
    ]
    for (method, pattern, dtype), shape, at_end in product(cases, [(2, 2), (7, 9), (6, 95), (33, 194)], (False, True)):
        if pattern == "xtrans" and min(shape) < 6:
            continue

        def fenced_scratch(layout, at_end=at_end):
            scratch["memory"] = fenced(layout.size, at_end)
            return scratch["memory"].ctypes.data

        kernel._scratch = fenced_scratch
        values = rng.uniform(0, 120, shape).astype(dtype)
        expected = demosaic.reconstruct(values, pattern, method, engine="numpy", threads=1)
        for mosaic, out in zip(arrays(shape, dtype, at_end), arrays((*shape, 3), dtype, at_end), strict=True):
            mosaic[:] = values
            mosaic.flags.writeable = False
            demosaic.reconstruct(mosaic, pattern, method, engine="compiled", threads=1, out=out)
            assert np.abs(out.astype(float) - expected).max() <= 1
    print("survived")


if __name__ == "__main__":
    main()
