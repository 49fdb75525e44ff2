"""Write the checkpoints' weights into the package, and PyTorch's results with them into the tests' folder.

The tests compare the product with those results, so the two definitions of a network cannot diverge unnoticed.
"""

import argparse
from pathlib import Path

import numpy as np
import torch
from generated import dead_leaves
from losses import denoise
from networks.any_pattern import LAYOUTS
from recipes import RECIPES
from shipped import write_weights
from train import weights_in

from demosaic.develop.denoising import SHOT_NOISE_SHARE

RESULTS = Path(__file__).resolve().parents[2] / "tests/methods/exported"
# PyTorch and the product treat borders differently, so only the middle of a picture is kept.
SIDE, KEPT = 144, slice(60, 84)
SHOT, READ, BLURS = 0.002, 1e-5, (0.0, 0.8)
# The product does not sharpen near highlights, so the denoisers get a picture that has none.
DIMMING = 0.5


def results_of(name, trainee, picture):
    """Returns a network's results, keyed by method and pattern, and for a denoiser also by the blur that it undoes."""
    families = list(LAYOUTS) if name.endswith("pattern") else ["RGGB"]
    if name.startswith("denoise"):
        shot, read = torch.full((1, 3, 1, 1), SHOT), torch.full((1, 3, 1, 1), READ)
        return {
            f"{name} {family} {blur}": denoise(
                trainee.run,
                picture * DIMMING,
                shot,
                read,
                torch.full((1, 1, 1, 1), blur),
                1,
                first_picture,
                SHOT_NOISE_SHARE,
            )
            for family, first_picture in zip(families, trainee.first_pictures or [None], strict=True)
            for blur in BLURS
        }
    names = [name, "learned-large"] if name == "learned" else [name]
    return dict(
        zip([f"{each} {family}" for each in names for family in families], trainee.results(picture), strict=True)
    )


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
        state = {key: each.half().float() for key, each in weights_in(options.checkpoints / f"{name}.pt").items()}
        write_weights(name, state)
        trainee = RECIPES[name].build().eval()
        trainee.network.load_state_dict(state)
        results = results_of(name, trainee, picture)
        np.savez(
            RESULTS / f"{name}.npz", **{k: v[0, :, KEPT, KEPT].permute(1, 2, 0).numpy() for k, v in results.items()}
        )


if __name__ == "__main__":
    main()
