"""Writes a comparison's files into folders: reconstructions, error maps, figures and stages."""

import os
from dataclasses import dataclass

from numpy.typing import NDArray

from demosaic.conversion.checksums import checksum_of_samples
from demosaic.conversion.overwriting import Guard
from demosaic.conversion.saving import markup_output, save_picture
from demosaic.core.text import printable
from demosaic.engine.picture import Picture
from demosaic.evaluate.figures.crops import crop_figure
from demosaic.evaluate.figures.error_map import with_legend
from demosaic.evaluate.figures.plots import plots_of
from demosaic.evaluate.figures.stages import save_stages
from demosaic.evaluate.folders import file_names, make_folder
from demosaic.evaluate.runner import CaseResult
from demosaic.evaluate.scoring.candidates import Candidate
from demosaic.evaluate.scoring.protocol import TestCase
from demosaic.evaluate.scoring.results import CPSNR, Comparison
from demosaic.evaluate.tables.layout import number
from demosaic.options.comparison import ComparisonFiles


@dataclass
class OutputFolders:
    """The writer for the `folders` that the user asked for. It never overwrites `inputs`, the comparison's sources."""

    comparison: Comparison
    folders: ComparisonFiles
    inputs: list[str]
    overwrite: bool

    def __post_init__(self) -> None:
        self._names = file_names(each.name for each in self.comparison.candidates)
        for folder in filter(
            None, (self.folders.save, self.folders.error_maps, self.folders.figures, self.folders.stages)
        ):
            make_folder(folder)

    def _write(self, folder: str, noise: float, name: str, picture: Picture, subject: int = 0) -> None:
        path = os.path.join(folder, self.comparison.protocol.subfolder(noise), name)
        make_folder(os.path.dirname(path))
        save_picture(path, picture, inputs=self.inputs, overwrite=self.overwrite, subject=subject)

    @staticmethod
    def _stem(file_name: str) -> str:
        """Removes the suffix .png only, so that the outputs for a.png and a.tif get different names."""
        return file_name.removesuffix(".png")

    def add_result(self, case: TestCase, candidate: Candidate, result: NDArray) -> None:
        """Saves an H x W x 3 reconstruction under the name that `--external` expects, with its error map and stages."""
        stem, name, noise = self._stem(case.reference.file_name), self._names[candidate.name], case.sensor.noise
        if self.folders.save:
            suffix = ".tiff" if result.dtype.kind == "f" else ".png"
            self._write(
                os.path.join(self.folders.save, name),
                noise,
                stem + suffix,
                Picture.of(result),
                checksum_of_samples(case.truth),
            )
        if self.folders.error_maps:
            self._write(self.folders.error_maps, noise, f"{stem}-{name}.png", with_legend(case.truth, result))
        if self.folders.stages and candidate.plan:
            folder = os.path.join(self.folders.stages, name, self.comparison.protocol.subfolder(noise), stem)
            save_stages(folder, case.frame, candidate.plan(case), self.inputs, self.overwrite)

    def add_crops(self, scored: CaseResult) -> None:
        """Saves a figure for each of a picture's crops."""
        if self.folders.figures and scored.locator:
            captions = {
                name: f"{printable(name)}, {number(scores[CPSNR.key], CPSNR)} dB"
                for name, scores in scored.scores.items()
            }
            for count, crop in enumerate(scored.crops, 1):
                name = f"{self._stem(scored.reference.file_name)}-crop-{count}.png"
                self._write(self.folders.figures, scored.noise, name, crop_figure(crop, scored.locator, captions))

    def add_plots(self) -> None:
        """Saves the plots. Call it after every picture has been scored."""
        if self.folders.figures:
            plots = plots_of(self.comparison)
            names = file_names(plot.name for plot in plots)
            for plot in plots:
                path = os.path.join(self.folders.figures, names[plot.name] + ".svg")
                with markup_output(path, Guard(self.inputs, self.overwrite)) as stream:
                    stream.write(plot.svg.encode())
