"""The opcodes and gain tables of the input that a DNG passes on to the editor, adjusted to the DNG's own pixels."""

from dataclasses import replace

import numpy as np

from demosaic.core.errors import InputError, warn
from demosaic.core.frame import Camera, Frame, Opcode
from demosaic.core.geometry import Geometry
from demosaic.core.tiff_tags import Field, Tag
from demosaic.develop.signal import Signal
from demosaic.read.dng.opcodes import name_of, names_of

# These are the warps and the vignette, which mean the same whether a pixel has one channel or three.
_OPCODES_OF_THE_LENS = {1, 2, 3, 14}
# These bytes of a ProfileGainTableMap hold its spacing and its origin, each as down and across.
_GAIN_TABLE_PLACE = slice(8, 40)


def opcodes_left(signal: Signal, has_sensors_pixels: bool) -> tuple[Opcode, ...]:
    """Returns the opcodes that were not applied, and that mean the same on the result as on the camera's samples."""
    camera = signal.frame.camera or Camera()
    done = [] if signal.pending.warps else [each for warp in camera.warps for each in warp.opcodes]
    left = [each for each in camera.pending_opcodes if each not in done]

    def still_holds(opcode: Opcode) -> bool:
        # An opcode counts in the whole frame's pixels. List 1 is about the stored samples, and list 2 about the mosaic.
        if opcode.list_number == 1 or not has_sensors_pixels:
            return False
        return opcode.list_number == 3 or signal.is_mosaic or opcode.code in _OPCODES_OF_THE_LENS

    lost = [opcode for opcode in left if not still_holds(opcode)]
    if required := [opcode for opcode in lost if not opcode.is_optional]:
        raise InputError(
            f"a cropped mosaic cannot keep the file's {name_of(required[0])}, which needs the whole frame; "
            "leave out --crop, choose a method so that it is applied first, or drop it with --lens none"
        )
    if lost:
        warn(f"optional DNG opcodes that do not fit the result are left out: {names_of(lost)}")
    return tuple(filter(still_holds, left))


def with_fields_for_part(camera: Camera, frame: Frame, stored: Geometry) -> Camera:
    """Adjusts the gain tables, which count in fractions of the frame, to a DNG that holds only the `stored` area."""
    shape = np.array(frame.samples.shape)
    corner, size = np.reshape(stored.on_sensor(stored.area), (2, 2))

    def moved(tag: int, table: Field) -> Field:
        if tag not in Tag.GAIN_TABLE_MAPS or len(table.data) < _GAIN_TABLE_PLACE.stop:
            return table
        data = bytearray(table.data)
        spacing, origin = np.frombuffer(table.data[_GAIN_TABLE_PLACE], "<f8").reshape(2, 2)
        data[_GAIN_TABLE_PLACE] = np.array([spacing * shape / size, (origin * shape - corner) / size], "<f8").tobytes()
        return Field(table.kind, bytes(data))

    return replace(
        camera,
        raw_fields={tag: moved(tag, each) for tag, each in camera.raw_fields.items()},
        profile_fields={tag: moved(tag, each) for tag, each in camera.profile_fields.items()},
    )
