"""Ends the pipeline for a DNG: back to the camera's own unbalanced values, in a range that cuts none of them off.

Whatever the steps before it left undone is described for the editor, in a `DngMetadata`.
"""

from dataclasses import dataclass, field, replace

import numpy as np
from numpy.typing import NDArray

from demosaic.core.camera_color import to_srgb_for
from demosaic.core.errors import InputError, warn
from demosaic.core.frame import UPRIGHT, Camera, Opcode
from demosaic.core.geometry import Orientation, Region
from demosaic.core.tiff_tags import Field, Tag
from demosaic.develop.levels import Levels, levels_for
from demosaic.develop.raw_output.headroom import Range, intended_gains, range_for, stored_levels
from demosaic.develop.raw_output.saturated import mark_saturated
from demosaic.develop.signal import Signal
from demosaic.develop.target import Target
from demosaic.engine.step import Step
from demosaic.options import AUTO, Options
from demosaic.planes import Argument, Grid, Plane, Rgb, Site
from demosaic.read.dng.opcodes import name_of, names_of
from demosaic.write.dng_metadata import DngMetadata

__all__ = ["encode", "mark_saturated", "range_for"]

# The warps and the vignette. Their meaning does not depend on whether a pixel has one channel or three.
_OPCODES_OF_THE_LENS = {1, 2, 3, 14}
# The bytes of a ProfileGainTableMap that hold its spacing and its origin, each as down and across.
_GAIN_TABLE_PLACE = slice(8, 40)


@dataclass(frozen=True)
class RawEncoding(Step):
    """Divides the channels by `divisors`, and takes 0 to `black` and 1 to `white`. `black` repeats within a cell."""

    name = "raw encoding"
    divisors: tuple[float, ...]
    black: tuple[tuple[float, ...], ...]
    white: float
    kept_area: Region = field(compare=False)

    def _stored(self, grid: Grid, site: Site, channel: int) -> Plane:
        black = self.black[site[0] % len(self.black)][site[1] % len(self.black[0])]
        return grid[site] * Argument((self.white - black) / self.divisors[channel]) + Argument(black)

    def apply(self, planes: Grid | Rgb) -> Grid | Rgb:
        if isinstance(planes, Grid):
            return planes.by_site(lambda site: self._stored(planes, site, planes.color_at(site)))
        return Rgb(
            *(
                grid.like({site: self._stored(grid, site, channel) for site in grid})
                for channel, grid in enumerate(planes)
            )
        )

    def area(self, area: Region) -> Region:
        return self.kept_area

    def orientation(self, orientation: Orientation) -> Orientation:
        """The editor turns the picture."""
        return UPRIGHT


def _opcodes_left(signal: Signal, camera: Camera, is_cropped: bool) -> tuple[Opcode, ...]:
    """Those that were not applied, and that mean the same on our result as on the camera's samples."""
    done = [each for warp in camera.warps for each in warp.opcodes] if signal.distortion_is_corrected else []
    left = [each for each in camera.pending_opcodes if each not in done]

    def still_holds(opcode: Opcode) -> bool:
        # An opcode counts in the whole frame's pixels. List 1 is about the stored samples, and list 2 about the mosaic.
        if opcode.list_number == 1 or signal.binning > 1 or is_cropped:
            return False
        return opcode.list_number == 3 or signal.is_mosaic or opcode.code in _OPCODES_OF_THE_LENS

    lost = [opcode for opcode in left if not still_holds(opcode)]
    if required := [opcode for opcode in lost if not opcode.is_optional]:
        raise InputError(
            f"a cropped mosaic cannot keep the file's {name_of(required[0])}, which needs the whole frame; "
            "leave out --crop, or choose a method so that it is applied first"
        )
    if lost:
        warn(f"optional DNG opcodes that do not fit the result are left out: {names_of(lost)}")
    return tuple(filter(still_holds, left))


def _with_fields_for_part(camera: Camera, signal: Signal) -> Camera:
    """The camera's tags for a DNG that holds only the signal's area. A gain table counts in shares of the frame."""
    shape = np.array(signal.frame.samples.shape)
    corner, size = np.reshape(signal.area, (2, 2)) * signal.binning
    corner += signal.binning_origin

    def moved(tag: int, stored: Field) -> Field:
        if tag not in Tag.GAIN_TABLE_MAPS or len(stored.data) < _GAIN_TABLE_PLACE.stop:
            return stored
        data = bytearray(stored.data)
        spacing, origin = np.frombuffer(stored.data[_GAIN_TABLE_PLACE], "<f8").reshape(2, 2)
        data[_GAIN_TABLE_PLACE] = np.array([spacing * shape / size, (origin * shape - corner) / size], "<f8").tobytes()
        return Field(stored.kind, bytes(data))

    return replace(
        camera,
        raw_fields={tag: moved(tag, each) for tag, each in camera.raw_fields.items()},
        profile_fields={tag: moved(tag, each) for tag, each in camera.profile_fields.items()},
    )


def _with_the_users_matrix(options: Options, camera: Camera) -> Camera:
    """A profile's tables refine the matrices that they came with, and would spoil another."""
    if not isinstance(matrix := options.color_matrix, tuple):
        return camera
    return replace(camera, to_srgb=np.reshape(matrix, (3, 3)), daylight=None, calibrations=(), profile_fields={})


def _exposure(options: Options, camera: Camera) -> float:
    if options.exposure == AUTO:
        warn("--exposure auto has no effect on a DNG; a number of stops is passed on to the editor")
        return camera.baseline_exposure
    return camera.baseline_exposure + float(options.exposure or 0)


def _noise_profile(signal: Signal, camera: Camera, headroom: float) -> NDArray | None:
    if camera.noise_profile is None or signal.is_denoised:
        return None
    return camera.noise_profile / (headroom, headroom**2)


def _keeps_samples(signal: Signal, target: Target) -> bool:
    """Whether the result can be the very numbers that the camera wrote, apart from repaired ones."""
    own = signal.frame.samples.dtype
    whole_numbers = own.kind == target.dtype.kind == "u" and own.itemsize <= 2
    return whole_numbers and signal.white % 1 == 0 and signal.is_only_levelled


def _warn_of_idle_options(options: Options) -> None:
    # A DNG stores nine numbers as its matrix.
    for name, is_given in ("--color", options.color), ("--color-matrix", isinstance(options.color_matrix, str)):
        if is_given:
            warn(f"{name} has no effect: this output keeps the sensor's own colours")
    if options.asks_for_tone:
        warn("--tone has no effect but on the preview: this output keeps the sensor's linear values")


def encode(signal: Signal, values: Range, options: Options, target: Target) -> tuple[Signal, DngMetadata]:
    _warn_of_idle_options(options)
    frame = signal.frame
    camera = _with_the_users_matrix(options, frame.camera or Camera())
    opcodes = _opcodes_left(signal, camera, is_cropped=bool(options.crop))
    if options.crop:  # the camera's framing is a share of its own crop
        camera = replace(camera, raw_fields={t: f for t, f in camera.raw_fields.items() if t != Tag.DEFAULT_USER_CROP})
    # The camera's crop is only stated, so that an editor can undo it. What the user cuts away must be gone.
    whole_sensor = not options.crop and signal.binning == 1
    camera = camera if whole_sensor else _with_fields_for_part(camera, signal)
    area = Region(0, 0, *frame.samples.shape) if whole_sensor else signal.area
    levels = levels_for(frame, signal.pattern, signal.black, signal.white)
    if _keeps_samples(signal, target) and isinstance(levels, Levels):
        headroom, black, white = 1.0, levels.black, signal.white
        black_of_area = np.roll(signal.black, (-area.top, -area.left), (0, 1))
    else:
        pedestal, white = stored_levels(values, signal, target.dtype)
        headroom, black, black_of_area = values.headroom, ((pedestal,),), np.full((1, 1), pedestal)
    gains = intended_gains(signal, options)
    to_srgb = to_srgb_for(camera, gains)
    metadata = DngMetadata(
        black=black_of_area,
        white=white,
        gains=gains,
        to_srgb=np.eye(3) if to_srgb is None else to_srgb,
        camera=camera,
        exposure=_exposure(options, camera) + float(np.log2(headroom)),
        orientation=signal.orientation,
        crop=signal.area if whole_sensor else None,
        opcodes=opcodes,
        noise_profile=_noise_profile(signal, camera, headroom),
    )
    return signal.then(RawEncoding(tuple(gain * headroom for gain in signal.gains), black, white, area)), metadata
