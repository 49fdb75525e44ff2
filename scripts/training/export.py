"""Write the checkpoints' weights into the package."""

import argparse
from pathlib import Path

from recipes import RECIPES
from shipped import write_weights
from train import weights_in


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("checkpoints", type=Path)
    parser.add_argument("--only", nargs="+", choices=RECIPES, default=list(RECIPES))
    options = parser.parse_args()
    for name in options.only:
        write_weights(name, weights_in(options.checkpoints / f"{name}.pt"))


if __name__ == "__main__":
    main()
