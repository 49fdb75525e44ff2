"""Saves simulated mosaics as files, for other programs to demosaic."""

import os
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

from demosaic.conversion.checksums import checksum_of_samples
from demosaic.conversion.saving import guard_for, save_picture
from demosaic.core.errors import InputError, UsageError, about
from demosaic.core.text import printable
from demosaic.engine.picture import Picture
from demosaic.evaluate.folders import make_folder
from demosaic.evaluate.inputs.references import find_references
from demosaic.evaluate.inputs.sensor import SimulatedSensor
from demosaic.read.truth import read_rgb
from demosaic.write import simulated_dng
from demosaic.write.formats import format_for


def save_mosaic(
    source: str,
    output: str,
    sensor: SimulatedSensor,
    format_name: str | None,
    overwrite: bool,
    others: Sequence[str] = (),
) -> None:
    """Simulates and saves the mosaic of one picture. `others` lists the pictures of its folder, to protect them."""
    inputs = others or [source]
    if (
        sensor.noise
        and not sensor.camera
        and (format_name == "dng" or "float" not in format_for(output, format_name).depths)
    ):
        raise UsageError("a bare mosaic with --noise is float, as it is not clipped; write TIFF, NPY or FITS")
    with about(source):
        rgb = read_rgb(source)
        frame, subject = sensor.record(rgb), checksum_of_samples(rgb)
        picture = replace(Picture.of(frame.samples), pattern=frame.pattern)
        if format_name != "dng":
            save_picture(output, picture, format_name, inputs, overwrite, subject)
        elif frame.samples.dtype.kind == "f":
            raise InputError("is float, and a DNG of its values as they are needs integers; use --sensor camera")
        else:
            with guard_for(inputs, overwrite, subject).output(output, "dng") as stream:
                simulated_dng.write(stream, frame, stream.software)


def outputs_for_folder(source: str, output: str, suffix: str) -> dict[str, str]:
    """Creates the folder `output`, and maps each picture in `source` to a file there with the same stem."""
    references, problems = find_references([source])
    if problems:
        raise InputError(problems[0])
    if output == "-" or (os.path.isdir(output) and os.path.samefile(source, output)):
        raise UsageError("the mosaics of a folder need another folder to go into")
    stems = {reference.path: os.path.splitext(reference.label)[0] for reference in references}
    if shared := [stem for stem, count in Counter(stems.values()).items() if count > 1]:
        raise InputError(
            f"two pictures are named {printable(shared[0])}.*, so their mosaics would share a name", source
        )
    make_folder(output)
    return {path: os.path.join(output, f"{stem}.{suffix}") for path, stem in stems.items()}
