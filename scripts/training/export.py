"""Write the checkpoints' weights into the package, and what PyTorch makes with them into the tests' folder.

The tests hold the product to those results, so the two definitions of a network cannot drift apart unseen.
"""

import argparse
from pathlib import Path

import numpy as np
import torch
from generated import dead_leaves
from lessons import denoise
from recipes import FAMILIES, RECIPES

from demosaic.develop.denoising import SHOT_NOISE_TOLD

ROOT = Path(__file__).resolve().parents[2]
WEIGHTS, RESULTS = ROOT / "src/demosaic/methods/learned/weights", ROOT / "tests/methods/exported"
# The two treat borders differently, so only the middle of a picture is kept.
SIDE, KEPT = 144, slice(60, 84)
SHOT, READ = 0.002, 1e-5


def write_weights(name, state):
    files = {}
    for key, values in state.items():
        file, key = (f"{name}-large", key.removeprefix("large_")) if key.startswith("large_") else (name, key)
        files.setdefault(file, {})[key] = values.numpy().astype(np.float16)
    for file, arrays in files.items():
        np.savez(WEIGHTS / f"{file}.npz", **arrays)


def results_of(name, network, picture):
    """By the method and the pattern that should give them."""
    if name.startswith("denoise"):
        shot, read = torch.full((1, 3, 1, 1), SHOT), torch.full((1, 3, 1, 1), READ)
        families = FAMILIES if name == "denoise-pattern" else [None]
        return {
            f"{name} {each or 'RGGB'}": denoise(network, picture, shot, read, 1, each, SHOT_NOISE_TOLD)
            for each in families
        }
    labels = {"learned": ["learned RGGB", "learned-large RGGB"], "learned-small": ["learned-small RGGB"]}
    named = labels.get(name, [f"{name} {family}" for family in FAMILIES])
    return dict(zip(named, RECIPES[name].run(network, picture), strict=True))


@torch.no_grad()
def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("checkpoints", type=Path)
    parser.add_argument("--only", nargs="+", choices=RECIPES, default=list(RECIPES))
    options = parser.parse_args()
    RESULTS.mkdir(exist_ok=True)
    if not (RESULTS / "picture.npy").exists():
        rng = np.random.default_rng(1)
        grainy = dead_leaves(rng)[:SIDE, :SIDE] + rng.normal(0, 4, (SIDE, SIDE, 3))
        np.save(RESULTS / "picture.npy", grainy.round().clip(0, 255).astype(np.uint8))
    picture = torch.from_numpy(np.load(RESULTS / "picture.npy")).permute(2, 0, 1)[None] / 255
    for name in options.only:
        state = {k: v.half().float() for k, v in torch.load(options.checkpoints / f"{name}.pt")[1][0].items()}
        write_weights(name, state)
        network = RECIPES[name].build().eval()
        network.load_state_dict(state)
        results = results_of(name, network, picture)
        np.savez(
            RESULTS / f"{name}.npz", **{k: v[0, :, KEPT, KEPT].permute(1, 2, 0).numpy() for k, v in results.items()}
        )


if __name__ == "__main__":
    main()
