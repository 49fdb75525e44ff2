"""Reads and writes the package's weight files as dictionaries of tensors.

`learned` and `learned-large` share one dictionary, but each has its own file.
"""

from pathlib import Path

import numpy as np
import torch

from demosaic.methods.learned import WEIGHTS_FOLDER

LARGE = "large"


def read_weights(name):
    files = {"": name, f"{LARGE}.": "learned-large"} if name == "learned" else {"": name}
    return {
        prefix + key: torch.from_numpy(values).float()
        for prefix, file in files.items()
        for key, values in np.load(Path(WEIGHTS_FOLDER, f"{file}.npz")).items()
    }


def write_weights(name, state):
    files = {}
    for key, values in state.items():
        file = f"{name}-large" if key.startswith(LARGE) else name
        files.setdefault(file, {})[key.removeprefix(f"{LARGE}.")] = values.numpy(force=True).astype(np.float16)
    for file, arrays in files.items():
        np.savez(Path(WEIGHTS_FOLDER, f"{file}.npz"), **arrays)
