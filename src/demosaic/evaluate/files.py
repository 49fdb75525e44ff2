"""The files that a comparison writes into folders: reconstructions, error maps, figures and stages."""

import os
import zlib
from dataclasses import dataclass

from numpy.typing import NDArray

from demosaic.conversion.guard import guard_output
from demosaic.conversion.saving import save_picture
from demosaic.core.text import printable
from demosaic.engine.picture import Picture
from demosaic.evaluate.columns import CPSNR
from demosaic.evaluate.contenders import Contender
from demosaic.evaluate.crop_sheet import crop_sheet
from demosaic.evaluate.error_map import with_legend
from demosaic.evaluate.folders import file_names, make_folder
from demosaic.evaluate.graphs import graphs
from demosaic.evaluate.judge import Scored
from demosaic.evaluate.results import Comparison
from demosaic.evaluate.sheets import number
from demosaic.evaluate.stages import save_stages
from demosaic.evaluate.trial import Trial
from demosaic.write.destination import open_output

_LARGEST_PLOT = 2**24


def _signed(svg: bytes) -> bytes:
    """With a last line by which a later run knows that the plot is ours and untouched."""
    return svg + b"<!-- demosaic %08x -->\n" % zlib.crc32(svg)


def _is_our_plot(path: str) -> bool:
    if not (os.path.isfile(path) and os.access(path, os.R_OK)):
        return False
    with open(path, "rb") as file:
        content = file.read(_LARGEST_PLOT)
    return content == _signed(content[: -len(_signed(b""))])


@dataclass
class Files:
    """Each of the folders is None if it was not asked for. `inputs` are the files that the comparison reads."""

    comparison: Comparison
    save: str | None
    error_maps: str | None
    figures: str | None
    stages: str | None
    inputs: list[str]
    overwrite: bool

    def __post_init__(self) -> None:
        self._names = file_names(each.name for each in self.comparison.contenders)
        for folder in filter(None, (self.save, self.error_maps, self.figures, self.stages)):
            make_folder(folder)

    def _write(self, folder: str, noise: float, name: str, picture: Picture) -> None:
        path = os.path.join(folder, self.comparison.protocol.subfolder(noise), name)
        make_folder(os.path.dirname(path))
        save_picture(path, picture, inputs=self.inputs, overwrite=self.overwrite, named=False)

    @staticmethod
    def _stem(label: str) -> str:
        """Any suffix but .png stays, which keeps a.png and a.tif apart."""
        return label.removesuffix(".png")

    def add_result(self, trial: Trial, contender: Contender, result: NDArray) -> None:
        """Save an H x W x 3 reconstruction where `--external` would look for it, its error map and its stages."""
        stem, name, noise = self._stem(trial.truth.label), self._names[contender.name], trial.sensor.noise
        if self.save:
            suffix = ".tiff" if result.dtype.kind == "f" else ".png"
            self._write(os.path.join(self.save, name), noise, stem + suffix, Picture.of(result))
        if self.error_maps:
            self._write(self.error_maps, noise, f"{stem}-{name}.png", with_legend(trial.pixels, result))
        if self.stages and contender.plan:
            folder = os.path.join(self.stages, name, self.comparison.protocol.subfolder(noise), stem)
            save_stages(folder, trial.frame, contender.plan(trial), self.inputs, self.overwrite)

    def add_crops(self, scored: Scored) -> None:
        """Save a sheet for each of a picture's crops."""
        if self.figures and scored.locator:
            captions = {
                name: f"{printable(name)}, {number(figures[CPSNR.key], CPSNR)} dB"
                for name, figures in scored.figures.items()
            }
            for count, crop in enumerate(scored.crops, 1):
                name = f"{self._stem(scored.truth.label)}-crop-{count}.png"
                self._write(self.figures, scored.noise, name, crop_sheet(crop, scored.locator, captions))

    def add_plots(self) -> None:
        """Save the plots, once every picture is scored."""
        if self.figures:
            plots = graphs(self.comparison)
            names = file_names(graph.name for graph in plots)
            for graph in plots:
                path = os.path.join(self.figures, names[graph.name] + ".svg")
                guard_output(path, self.inputs, self.overwrite, named=_is_our_plot(path))
                with open_output(path) as stream:
                    stream.write(_signed(graph.svg.encode()))
