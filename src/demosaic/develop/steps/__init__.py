"""The steps of developing, in their order.

Each is a module with a function `plan(draft)`, which returns its step, a list of steps, or None if it does not apply.
"""

STEPS = [
    "crop",
    # On the mosaic
    "levels",
    "calibration",
    "hot_pixels",
    "shading",
    "vignette",
    "white_balance",
    "green_balance",
    "highlights",
    "fringes",
    "denoise",
    "clipping",
    "companding",
    "method",
    # On the picture
    "binning",
    "expanding",
    "blown",
    "warp",
    "camera_data",
    "colour",
    "exposure",
    "tone",
    "roll_off",
    "encoding",
]
