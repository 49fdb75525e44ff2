"""Train a network on a folder of pictures, into a checkpoint. Run it again to resume."""

import argparse
import time
from pathlib import Path

import numpy as np
import torch
from crops import Crops, read_pictures
from muon import Muon
from networks.layers import Block
from recipes import RECIPES

WARM_UP_STEPS = 100
# The last steps settle on plain photographs, and mind smaller errors.
SETTLING_SHARE, SETTLING_VARIETY = 0.15, 0.3


@torch.no_grad()
@torch.compiler.set_stance("force_eager")
def scores(recipe, network, pictures):
    """The mean CPSNR of each of the network's results."""
    network.eval()
    errors = []
    for picture in pictures:
        height, width = (min(length // 24 * 24, 240) for length in picture.shape[:2])
        truth = torch.tensor(picture[:height, :width]).permute(2, 0, 1)[None] / 255
        results = torch.cat(recipe.run(network, truth)).clamp(0, 1).mul(255).round() / 255
        errors.append((results - truth)[..., 10:-10, 10:-10].square().mean((1, 2, 3)))
    network.train()
    return (-10 * (torch.stack(errors) + 1e-7).log10()).mean(0).tolist()


def optimisers_for(network, rate):
    kernels = [p for p in network.parameters() if p.ndim == 2 and min(p.shape) >= 8]
    others = [p for p in network.parameters() if all(p is not kernel for kernel in kernels)]
    return [Muon(kernels, rate), torch.optim.Adam(others, rate)]


def borrow_weights(network, checkpoint):
    """Start from another network. Of a layer that is wider there, the first channels are taken."""
    theirs = torch.load(checkpoint)[1][0]
    for key, ours in network.state_dict().items():
        # A matrix's columns are ordered by channel, so those of the first channels come first too.
        if key in theirs and all(have >= need for have, need in zip(theirs[key].shape, ours.shape, strict=True)):
            ours.copy_(theirs[key][tuple(map(slice, ours.shape))])


def train(name, options):
    recipe, checkpoint = RECIPES[name], options.checkpoints / f"{name}.pt"
    steps = options.steps or recipe.steps
    torch.manual_seed(0)
    network, done = recipe.build(), 0
    optimisers = optimisers_for(network, recipe.rate)
    if checkpoint.exists():
        done, states = torch.load(checkpoint)
        for part, state in zip([network, *optimisers], states, strict=True):
            part.load_state_dict(state)
    elif options.start or recipe.starts_from:
        borrow_weights(network, options.start or options.checkpoints / f"{recipe.starts_from}.pt")
    if options.compile:
        network.compile(dynamic=False)
    pictures, set_aside = read_pictures(options.pictures)
    crops = Crops(pictures)
    for step in range(done + 1, steps + 1):
        # Each step has its own seed, so a resumed run sees what an unbroken one would.
        crops.rng = np.random.default_rng(step)
        crops.variety = SETTLING_VARIETY if step > (1 - SETTLING_SHARE) * steps else 1.0
        network.zero_grad()
        recipe.loss(network, crops, step).backward()
        torch.nn.utils.clip_grad_norm_(network.parameters(), 2.0, error_if_nonfinite=True)
        share = min(step / WARM_UP_STEPS, 1, (1 - (step - 1) / steps) / recipe.falling_share)
        for optimiser in optimisers:
            optimiser.param_groups[0]["lr"] = recipe.rate * share
            optimiser.step()
        if step % options.every == 0 or step == steps:
            figures = ", ".join(f"{score:.2f}" for score in scores(recipe, network, set_aside))
            print(f"{name}, step {step}: {figures} dB set aside, {time.process_time():.0f} CPU s", flush=True)
            partial = checkpoint.with_suffix(".part")
            torch.save((step, [part.state_dict() for part in [network, *optimisers]]), partial)
            partial.replace(checkpoint)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("pictures", type=Path, help="folder of lossless photographs")
    parser.add_argument("checkpoints", type=Path, help="folder for the checkpoints")
    parser.add_argument("--only", nargs="+", choices=RECIPES, default=list(RECIPES))
    parser.add_argument("--steps", type=int, help="instead of the recipe's number")
    parser.add_argument("--start", type=Path, help="checkpoint to take the first weights from")
    parser.add_argument("--every", type=int, default=1000, help="steps between checkpoints")
    parser.add_argument("--threads", type=int, default=1)
    parser.add_argument("--compile", action="store_true", help="quicker, but needs a C++ compiler")
    parser.add_argument("--bfloat16", action="store_true", help="quicker on a processor that has instructions for it")
    options = parser.parse_args()
    Block.trains_in_bfloat16 = options.bfloat16
    torch.set_num_threads(options.threads)
    torch.set_flush_denormal(True)
    options.checkpoints.mkdir(parents=True, exist_ok=True)
    for name in options.only:
        train(name, options)


if __name__ == "__main__":
    main()
