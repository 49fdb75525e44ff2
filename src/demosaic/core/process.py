"""Process-wide settings for our own processes. The Python API never applies them to a caller's process."""

import gc
import logging
import os
import sys
from contextlib import suppress

_M_TRIM_THRESHOLD, _M_MMAP_THRESHOLD, _M_ARENA_MAX = -1, -3, -8
blas_has_one_thread = False


def tune() -> None:
    """Tunes BLAS, logging, garbage collection, pipes and malloc for speed. Call it before numpy is imported."""
    global blas_has_one_thread
    blas_has_one_thread = "numpy" not in sys.modules
    # Each of our threads runs its own matrix products, so BLAS needs no threads of its own.
    for variable in ("OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"):
        os.environ[variable] = "1"
    # What these libraries log is either reported as one of our errors or does not matter.
    for library in ("tifffile", "imagecodecs", "PIL"):
        logging.getLogger(library).setLevel(logging.CRITICAL)
    gc.set_threshold(200_000)  # Imports create many objects but no garbage.
    if sys.platform == "linux":
        import ctypes
        import fcntl

        for descriptor in (0, 1):
            with suppress(OSError):  # The descriptor may not be a pipe.
                fcntl.fcntl(descriptor, fcntl.F_SETPIPE_SZ, max(fcntl.fcntl(descriptor, fcntl.F_GETPIPE_SZ), 2**20))

        # By default glibc returns each tile's temporary arrays to the system, and the next tile pays for page faults.
        with suppress(OSError, AttributeError):
            mallopt = ctypes.CDLL(None).mallopt
            mallopt(_M_TRIM_THRESHOLD, 2**30)
            mallopt(_M_MMAP_THRESHOLD, 2**25)
            mallopt(_M_ARENA_MAX, 1)  # Other arenas release their memory whatever the thresholds are.
