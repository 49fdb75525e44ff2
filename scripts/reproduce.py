"""Prints the published tables of the directional-variance paper and of Appia's thesis beside our own results."""

import argparse
import csv
import tempfile
from collections import defaultdict
from pathlib import Path

import numpy as np
from PIL import Image
from scipy import stats

import demosaic
from demosaic.evaluate.inputs.charts import chart

PUBLISHED = Path(__file__).parent / "published"
# The paper does not define VDI, so its column is compared with `voting`, our interpretation of that method.
STAND_INS = {"vdi": "voting"}
# These are the thesis's errors in R, G and B on its chirp. The first three rows are from its Table 1, and the others
# from its Figures 42 and 45.
CHIRP = {
    "bilinear": (117.78, 117.51, 117.78),
    "hamilton-adams": (51.4, 39.38, 51.4),
    "oracle-green": (0, 0, 0),
    "pocs": (45.32, 15.89, np.nan),
    "ahd": (38.65, 34.98, np.nan),
    "alias-cancel-thesis": (21.91, 13.99, np.nan),
}


def published(name):
    """Returns the figures of a published table, keyed by method and then by picture."""
    table = defaultdict(dict)
    with open(PUBLISHED / name, newline="") as file:
        for image, method, *figures in list(csv.reader(file))[1:]:
            table[method][image] = np.array(figures, float)
    return table


def rebuilt(truth, method, pattern="RGGB"):
    return demosaic.reconstruct(demosaic.simulate(truth, pattern), pattern, method)


def cpsnr_figures(truth, method):
    result = rebuilt(truth, method)
    return {f"border {border}": [demosaic.score(truth, result, border).cpsnr] for border in (10, 0)}


def saturating_error(truth, result):
    """Returns each channel's mean squared error as saturating 8-bit arithmetic would compute it."""
    overshoot = (result - truth.astype(float))[10:-10, 10:-10].clip(0)
    return np.minimum(overshoot**2, 255).mean(axis=(0, 1))


def mse_figures(truth, method):
    """Returns the true MSE, and the measure that matches the thesis: saturating, on GRBG, with portraits rotated."""
    landscape = np.rot90(truth, -1) if truth.shape[0] > truth.shape[1] else truth
    saturating = saturating_error(landscape, rebuilt(landscape, method, "GRBG"))
    return {"saturating": saturating, "true MSE": demosaic.score(truth, rebuilt(truth, method)).mse}


def print_row(label, cells, width):
    texts = (cell if isinstance(cell, str) else "".join(f"{value:8.2f}" for value in cell) for cell in cells)
    print(f"{label:20}" + "".join(text.rjust(width) for text in texts))


def print_table(title, theirs, ours):
    columns = {"published": np.array(list(theirs.values()))}
    measures = {name: np.array([figures[name] for figures in ours]) for name in ours[0]}
    columns |= measures
    differences = {f"{name} - published": values - columns["published"] for name, values in measures.items()}
    width = max(8 * columns["published"].shape[1] + 3, 24)
    print(f"\n{title}")
    print_row("", columns | differences, width)
    for index, label in enumerate(theirs):
        print_row(label, (values[index] for values in (columns | differences).values()), width)
    print_row("mean", (values.mean(axis=0) for values in (columns | differences).values()), width)
    print_row("std deviation", (values.std(axis=0, ddof=1) for values in columns.values()), width)
    print_row("IQR", (stats.iqr(values, axis=0) for values in columns.values()), width)
    for name, values in measures.items():
        correlation = np.corrcoef(values.ravel(), columns["published"].ravel())[0, 1]
        print(f"correlation of {name} with published: {correlation:.3f}")


def print_chirp():
    truth = chart("chirp", None, np.dtype(np.uint8))
    print("\nError of R, G and B on our chirp, against the thesis's on its own (Table 1, Figures 42 and 45)")
    print_row("", ["published", "saturating", "true MSE"], 27)
    with tempfile.TemporaryDirectory() as folder:
        Image.fromarray(truth).save(source := Path(folder, "chirp.png"))
        demosaic.compare(source, list(CHIRP), pattern="GRBG", save=folder)
        for method, theirs in CHIRP.items():
            result = np.asarray(Image.open(Path(folder, method, "chirp.png")))
            print_row(method, [theirs, saturating_error(truth, result), demosaic.score(truth, result).mse], 27)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("kodak", type=Path, help="folder with kodim01.png to kodim24.png")
    folder = parser.parse_args().kodak
    paths = [folder / f"kodim{number:02d}.png" for number in range(1, 25)]
    if missing := [path for path in paths if not path.is_file()]:
        parser.error(f"{missing[0]} is missing; name the folder, as in: make reproduce KODAK=~/kodak")
    truths = {path.stem: np.asarray(Image.open(path).convert("RGB")) for path in paths}
    for name, title, measure in (
        ("variance-cpsnr.csv", "CPSNR in dB, against Table I of the variance paper", cpsnr_figures),
        ("thesis-mse.csv", "error of R, G and B, against Tables 2 to 4 of the thesis", mse_figures),
    ):
        for method, theirs in published(name).items():
            ours = STAND_INS.get(method, method)
            heading = ours if ours == method else f"{ours}, our reading of {method.upper()} and not its authors' method"
            print_table(f"{heading}: {title}", theirs, [measure(truths[image], ours) for image in theirs])
    print_chirp()


if __name__ == "__main__":
    main()
