"""Settings for a process that we own. The library never changes them in a caller's."""

import gc
import logging
import os
import sys
from contextlib import suppress

_M_TRIM_THRESHOLD, _M_MMAP_THRESHOLD, _M_ARENA_MAX = -1, -3, -8
blas_has_one_thread = False


def tune() -> None:
    """Call before numpy is imported."""
    global blas_has_one_thread
    blas_has_one_thread = "numpy" not in sys.modules
    # Our threads each run their own matrix products.
    for variable in ("OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"):
        os.environ[variable] = "1"
    # What these libraries would print comes back as an error of ours, or does not matter.
    for library in ("tifffile", "imagecodecs", "PIL"):
        logging.getLogger(library).setLevel(logging.CRITICAL)
    gc.set_threshold(200_000)  # imports make many objects and no garbage
    if sys.platform == "linux":
        import ctypes
        import fcntl

        for descriptor in (0, 1):
            with suppress(OSError):  # not a pipe
                fcntl.fcntl(descriptor, fcntl.F_SETPIPE_SZ, max(fcntl.fcntl(descriptor, fcntl.F_GETPIPE_SZ), 2**20))

        # glibc would hand each tile's temporaries back to the system, and fault them in again for the next.
        with suppress(OSError, AttributeError):
            mallopt = ctypes.CDLL(None).mallopt
            mallopt(_M_TRIM_THRESHOLD, 2**30)
            mallopt(_M_MMAP_THRESHOLD, 2**25)
            mallopt(_M_ARENA_MAX, 1)  # the heaps of other arenas are given back whatever the thresholds
