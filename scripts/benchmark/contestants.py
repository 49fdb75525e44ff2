"""Wraps library calls, ours and those of other packages, as commands that the benchmark can time.

The first argument names a function of this module. Each function imports only what a user of that library would.
"""

import io
import subprocess
import sys
import time
import warnings
from functools import partial
from itertools import count

DCRAW_EMU = ["dcraw_emu", "-q", "3", "-w", "-W", "-c", "0", "-g", "2.4", "12.92"]


def rawpy_ahd(source, output):
    import imageio.v3 as imageio
    import rawpy

    with rawpy.imread(source) as raw:
        plain = {"use_camera_wb": True, "no_auto_bright": True, "adjust_maximum_thr": 0, "gamma": (2.4, 12.92)}
        pixels = raw.postprocess(output_bps=8 if output.endswith(".png") else 16, **plain)
    imageio.imwrite(output, pixels)


def dcraw_emu_png(encoder, source, output):
    from PIL import Image

    picture = Image.open(io.BytesIO(subprocess.check_output([*DCRAW_EMU, "-Z", "-", source])))
    if encoder == "default":
        picture.save(output)
        return
    import imagecodecs
    import numpy as np

    fast = {"level": 1, "strategy": imagecodecs.PNG.STRATEGY.RLE, "filter": imagecodecs.PNG.FILTER.UP}
    with open(output, "wb") as file:
        file.write(imagecodecs.png_encode(np.asarray(picture), **fast))


def interpolator(library, method, threads=0, engine="auto"):
    """Returns a function that demosaicks an RGGB array. With `threads` at 0, it uses every core."""
    if library == "demosaic":
        import demosaic

        return partial(demosaic.reconstruct, pattern="RGGB", method=method, threads=int(threads) or None, engine=engine)
    if library == "opencv":
        import cv2

        cv2.setNumThreads(int(threads) or -1)
        return partial(cv2.demosaicing, code=getattr(cv2, f"COLOR_BayerRGGB2RGB{method}"))
    with warnings.catch_warnings(action="ignore"):
        import colour_demosaicing

    return getattr(colour_demosaicing, f"demosaicing_CFA_Bayer_{method}")


def interpolate(source, output, *which):
    import numpy as np

    mosaic, function = np.load(source), interpolator(*which)
    # The first call compiles, and any call may be slowed by page faults, so the quickest one counts.
    timings = []
    while len(timings) < 8 and sum(wall for wall, _ in timings) < 3:
        result, wall, cpu = None, time.perf_counter(), time.process_time()
        result = function(mosaic)
        timings.append((time.perf_counter() - wall, time.process_time() - cpu))
    print("inner", *min(timings))
    np.save(output, result if result.dtype == np.uint8 else np.rint(result, out=result).clip(0, 255).astype(np.uint8))


def loop(library, method, width, height, calls):
    """Prints the mean time of many calls that demosaic one frame into one buffer, on one thread."""
    import numpy as np

    mosaic = np.load("mosaic.npy")[: int(height), : int(width)].copy()
    out = np.empty((*mosaic.shape, 3), np.uint8)
    if library == "demosaic":
        import demosaic

        call = partial(demosaic.Developer("RGGB", method, threads=1), mosaic, out=out)
    else:
        call = partial(interpolator("opencv", method, 1), mosaic, dst=out)
    _time_calls(call, calls)


def live_call(kind):
    """Returns a function that develops one 10-bit 1080p frame, as a camera's loop would.

    By `kind`, the frame is an "array", "packed" bytes, or an array with new "gains" and exposure in each call.
    """
    import numpy as np

    import demosaic

    high_bits = np.load("mosaic.npy")
    mosaic, out = high_bits * np.uint16(4), np.empty((*high_bits.shape, 3), np.uint8)
    options = {"bits": 10, "depth": 8, "white_balance": (2, 1, 1.6), "threads": 1}
    if kind == "packed":
        packed = np.pad(high_bits.reshape(-1, 4), ((0, 0), (0, 1))).tobytes()
        develop = demosaic.Developer("RGGB", "fast", size="1920x1080", pixel_format="raw10", **options)
        return partial(develop, packed, out=out)
    call, gains = partial(demosaic.Developer("RGGB", "fast", **options), mosaic, out=out), count(2, 1e-4)
    return call if kind == "array" else lambda: call(white_balance=(gain := next(gains), 1, 1.6), exposure=gain - 2)


def live_loop(kind, calls):
    _time_calls(live_call(kind), calls)


def tensor_loop(method, work):
    """Prints the mean time of some calls on a 1080p tensor of floats, on one thread. `method` is ours, or "kornia".

    By `work`, the tensor is "plain", needs a gradient ("forward"), or also gets that gradient ("backward").
    """
    import numpy as np
    import torch

    torch.set_num_threads(1)
    mosaic = (torch.from_numpy(np.load("mosaic.npy"))[None, None] / 255).requires_grad_(work != "plain")
    if method == "kornia":
        from kornia.color import CFA, raw_to_rgb

        call = partial(raw_to_rgb, mosaic, CFA.BG)  # kornia names patterns as OpenCV does.
    else:
        import demosaic

        call = partial(demosaic.reconstruct, mosaic, "RGGB", method, threads=1)
    _time_calls((lambda: call().sum().backward()) if work == "backward" else call, 20 if work == "plain" else 3)


def _time_calls(call, calls):
    call()
    wall, cpu = time.perf_counter(), time.process_time()
    for _ in range(int(calls)):
        call()
    print("inner", (time.perf_counter() - wall) / int(calls), (time.process_time() - cpu) / int(calls))


def opencv_stream(width, height):
    import numpy as np

    function = interpolator("opencv", "_EA")
    while frame := sys.stdin.buffer.read(int(width) * int(height)):
        sys.stdout.buffer.write(function(np.frombuffer(frame, np.uint8).reshape(int(height), int(width))))


if __name__ == "__main__":
    globals()[sys.argv[1]](*sys.argv[2:])
