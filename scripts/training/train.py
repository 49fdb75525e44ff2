"""Train networks on a folder of pictures, and save checkpoints. Run it again to resume."""

import argparse
import math
import time
from pathlib import Path

import numpy as np
import torch
from crops import SMALLEST_SIDE, Crops, read_pictures
from muon import Muon
from recipes import GPU_BATCH, GPU_MINUTES, RECIPES
from shipped import read_weights

# The learning rate rises over the first steps, stays constant, and falls to zero over this last fraction of the run.
WARM_UP_STEPS, FALLING_SHARE = 100, 0.75
# This last fraction of the run uses less augmentation and a lower error floor, both scaled by FINAL_AUGMENTATION.
FINAL_SHARE, FINAL_AUGMENTATION = 0.15, 0.3
LARGEST_GRADIENT = 2.0
CHECKPOINTS_A_RUN = 20


@torch.no_grad()
def scores(trainee, pictures, device):
    """Returns the mean CPSNR of each of the network's results."""
    corners = np.stack([picture[:SMALLEST_SIDE, :SMALLEST_SIDE] for picture in pictures])
    truth = torch.from_numpy(corners).to(device).permute(0, 3, 1, 2) / 255
    results = torch.stack(trainee.eval().results(truth)).clamp(0, 1).mul(255).round() / 255
    trainee.train()
    errors = (results - truth)[..., 10:-10, 10:-10].square().mean((2, 3, 4))
    return (-10 * (errors + 1e-7).log10()).mean(1).tolist()


def optimisers_for(network, rate):
    kernels = [p for p in network.parameters() if p.ndim == 2 and min(p.shape) >= 8]
    others = [p for p in network.parameters() if all(p is not kernel for kernel in kernels)]
    return [Muon(kernels, rate), torch.optim.Adam(others, rate, fused=True)]


@torch.no_grad()
def borrow_weights(network, theirs):
    """Initialises a network from another's weights. Where the other's layer is wider, its first channels are taken."""
    for key, ours in network.weights().items():
        # A matrix's columns are ordered by channel, so its first columns belong to the first channels.
        if key in theirs and all(have >= need for have, need in zip(theirs[key].shape, ours.shape, strict=True)):
            ours.copy_(theirs[key][tuple(map(slice, ours.shape))])


def weights_in(checkpoint):
    return torch.load(checkpoint, "cpu")["weights"]


class Run:
    """The training run of one network, which lasts for a given number of steps or of minutes."""

    def __init__(self, name, crops, options):
        self.name, self.crops, self.recipe = name, crops, RECIPES[name]
        self.checkpoint = options.checkpoints / f"{name}.pt"
        on_cpu = crops.device.type == "cpu"
        self.batch = self.recipe.batch if on_cpu else GPU_BATCH
        self.steps = options.steps or (self.recipe.steps if on_cpu and not options.minutes else None)
        self.minutes = options.minutes or GPU_MINUTES
        torch.manual_seed(0)
        self.trainee = self.recipe.build().to(crops.device)
        self.trainee.network.mixed_precision = options.bfloat16 or not on_cpu
        self.optimisers = optimisers_for(self.trainee.network, self.recipe.rate)
        self.step, self.seconds = 0, 0.0
        self._start(options)
        if options.compile:
            self.trainee(crops, *self.batch)  # This traces the network, for the compiler to follow.
            self.trainee.compile(dynamic=False, fullgraph=True, mode=None if on_cpu else "reduce-overhead")

    def _start(self, options):
        network = self.trainee.network
        if self.checkpoint.exists():
            saved = torch.load(self.checkpoint, self.crops.device)
            self.step, self.seconds = saved["step"], saved["seconds"]
            borrow_weights(network, saved["weights"])
            for optimiser, state in zip(self.optimisers, saved["optimisers"], strict=True):
                optimiser.load_state_dict(state)
        elif options.start == "shipped":
            borrow_weights(network, read_weights(self.name))
        elif options.start or self.recipe.starts_from:
            borrow_weights(network, weights_in(options.start or options.checkpoints / f"{self.recipe.starts_from}.pt"))

    @property
    def progress(self):
        return self.step / self.steps if self.steps else self.seconds / 60 / self.minutes

    def find_gradients(self):
        # Each step has its own seed, so a resumed run sees the same batches as an uninterrupted one.
        torch.manual_seed(self.step)
        self.crops.augmentation.fill_(FINAL_AUGMENTATION if self.progress > 1 - FINAL_SHARE else 1.0)
        self.trainee.zero_grad()
        self.trainee(self.crops, *self.batch).backward()

    def take_step(self):
        started = time.monotonic()
        self.find_gradients()
        torch.nn.utils.clip_grad_norm_(self.trainee.parameters(), LARGEST_GRADIENT)
        # Gradients that overflow are zeroed. Testing for them would make the CPU wait for the device.
        for parameter in self.trainee.parameters():
            parameter.grad.nan_to_num_(0, 0, 0)
        share = min((self.step + 1) / WARM_UP_STEPS, 1, (1 - self.progress) / FALLING_SHARE)
        for optimiser in self.optimisers:
            optimiser.param_groups[0]["lr"] = self.recipe.rate * share
            optimiser.step()
        self.step, self.seconds = self.step + 1, self.seconds + time.monotonic() - started

    def save(self, set_aside):
        figures = scores(self.trainee, set_aside, self.crops.device)
        if not all(map(math.isfinite, figures)):
            raise SystemExit(f"{self.name}: training diverged before step {self.step}; the last checkpoint is kept")
        listed, pixels = ", ".join(f"{each:.2f}" for each in figures), self.step * self.batch[0] * self.batch[1] ** 2
        print(f"{self.name}: step {self.step}, {pixels:.3g} pixels, {self.seconds:.0f} s: {listed} dB", flush=True)
        states = {
            "weights": self.trainee.network.weights(),
            "optimisers": [each.state_dict() for each in self.optimisers],
        }
        partial = self.checkpoint.with_suffix(".part")
        torch.save({"step": self.step, "seconds": self.seconds, **states}, partial)
        partial.replace(self.checkpoint)

    def train(self, set_aside, deadline=math.inf):
        """Trains until the run is complete, or until `time.monotonic()` reaches the deadline."""
        if self.progress < 1:
            self.find_gradients()  # This compiles the step, which must not count as training time.
        while self.progress < 1 and time.monotonic() < deadline:
            next_checkpoint = min((math.floor(self.progress * CHECKPOINTS_A_RUN + 1e-9) + 1) / CHECKPOINTS_A_RUN, 1)
            while self.progress < next_checkpoint and time.monotonic() < deadline:
                self.take_step()
            self.save(set_aside)


def avoid_compiler_faults(device):
    """Works round two bugs of PyTorch's compiler.

    On a CPU, it assumes the wrong strides for some gradients once it has put the channels last. On a GPU, when padding
    follows a concatenation, a constant stays wrapped in `Identity`, and compiling fails.
    """
    from torch._inductor import config
    from torch.utils._sympy.functions import Identity

    if device == "cpu":
        config.layout_optimization = False
        return
    config.max_pointwise_cat_inputs = 0
    Identity.eval = classmethod(lambda _, value: value if value.is_Number else None)


def parse():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("pictures", type=Path, help="folder of lossless photographs")
    parser.add_argument("checkpoints", type=Path, help="folder for the checkpoints")
    parser.add_argument("--only", nargs="+", choices=RECIPES, default=list(RECIPES))
    parser.add_argument("--device", default="cpu", help="as PyTorch names it, such as cuda")
    length = parser.add_mutually_exclusive_group()
    length.add_argument("--steps", type=int, help="length of each network's run, instead of the recipe's")
    length.add_argument("--minutes", type=float, help="the same, in minutes")
    parser.add_argument("--stop-after", type=float, default=math.inf, metavar="MINUTES", help="save and stop early")
    parser.add_argument("--start", help="a checkpoint to take the first weights from, or 'shipped'")
    parser.add_argument("--threads", type=int, default=1)
    parser.add_argument("--compile", action="store_true", help="quicker, but needs a C++ compiler")
    parser.add_argument("--bfloat16", action="store_true", help="mixed precision on a CPU too, as on a GPU")
    return parser.parse_args()


def main():
    options = parse()
    deadline = time.monotonic() + 60 * options.stop_after
    torch.set_num_threads(options.threads)
    torch.set_flush_denormal(True)
    torch.backends.cudnn.benchmark = True
    if options.compile:
        avoid_compiler_faults(options.device)
    options.checkpoints.mkdir(parents=True, exist_ok=True)
    pictures, set_aside = read_pictures(options.pictures)
    crops = Crops(pictures).to(options.device)
    for name in options.only:
        if time.monotonic() < deadline:
            torch.compiler.reset()
            Run(name, crops, options).train(set_aside, deadline)


if __name__ == "__main__":
    main()
