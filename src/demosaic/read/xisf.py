"""Reads XISF 1.0 as NINA and PixInsight save it: one file, with an XML header and then the images' data blocks."""

import base64
import hashlib
import math
import re
import struct
import zlib
from contextlib import suppress
from dataclasses import replace
from typing import BinaryIO
from xml.etree.ElementTree import Element

import imagecodecs
import numpy as np
from numpy.typing import NDArray

from demosaic.core.errors import InputError, UsageError
from demosaic.core.frame import Frame, Source
from demosaic.core.pattern import Pattern
from demosaic.core.quiet import decoding_quietly
from demosaic.core.text import printable
from demosaic.options import Options
from demosaic.read.fits import frame_with_header, named_pattern, pattern_offsets
from demosaic.read.limited_xml import MAX_BYTES, parse_xml
from demosaic.read.streams import check_pixels, check_reaches, read_at
from demosaic.read.xisf_header import header_of, text_of

# The signature, the length of the XML, and four reserved bytes.
_START = struct.Struct("<8sI4x")
_TYPES = {"UInt8": "u1", "UInt16": "u2", "UInt32": "u4", "UInt64": "u8", "Float32": "f4", "Float64": "f8"}
_CHECKSUMS = {"sha1": "sha1", "sha256": "sha256", "sha512": "sha512", "sha3256": "sha3_256", "sha3512": "sha3_512"}
# Each decoder gets the expected size of its result, so that a block cannot expand beyond it.
_CODECS = {
    "zlib": lambda data, size: zlib.decompressobj().decompress(data, size + 1),
    "lz4": lambda data, size: imagecodecs.lz4_decode(data, header=False, out=size),
    "lz4hc": lambda data, size: imagecodecs.lz4_decode(data, header=False, out=size),
    "zstd": lambda data, size: imagecodecs.zstd_decode(data, out=size),
}


def _numbers(text: str, what: str, count: range) -> list[int]:
    parts = re.split("[:,]", text)
    if len(parts) not in count or not all(re.fullmatch(r"\s*[0-9]{1,18}\s*", part) for part in parts):
        raise InputError(f"damaged: its {what} is '{printable(text[:40])}'")
    return list(map(int, parts))


def _attachment(image: Element) -> list[int] | None:
    """Returns the offset and length of the image's data block, or None unless it is attached after the header."""
    kind, _, place = image.get("location", "").partition(":")
    return _numbers(place, "image's location", range(2, 3)) if kind == "attachment" else None


def _stored(stream: BinaryIO, image: Element) -> tuple[bytes, dict[str, str]]:
    """Returns the bytes of the image's data block, and the XML attributes that describe them."""
    if place := _attachment(image):
        check_reaches(stream, sum(place))
        return read_at(stream, *place), image.attrib
    if image.get("location") != "embedded" or (data := image.find("{*}Data")) is None:
        raise InputError("its image lies in another file, which is not read; save it as one monolithic XISF file")
    decode = bytes.fromhex if data.get("encoding") == "hex" else base64.b64decode
    with decoding_quietly("XISF"):
        return decode(data.text or ""), image.attrib | data.attrib


def _check_sum(block: bytes, stated: str) -> None:
    name, _, digest = stated.lower().partition(":")
    if (algorithm := _CHECKSUMS.get(name.replace("-", ""))) and hashlib.new(algorithm, block).hexdigest() != digest:
        raise InputError("damaged: its image does not match its checksum")


def _decompressed(block: bytes, attributes: dict[str, str], size: int) -> bytes:
    method, _, sizes = attributes["compression"].partition(":")
    if (codec := _CODECS.get(method.removesuffix("+sh"))) is None:
        raise InputError(f"is compressed with '{printable(method[:20])}', but only {', '.join(_CODECS)} are read")
    is_shuffled = method.endswith("+sh")
    stated = _numbers(sizes, "compression", range(1 + is_shuffled, 3))
    lengths = [len(block), size]
    if "subblocks" in attributes:
        lengths = _numbers(attributes["subblocks"], "list of subblocks", range(2, 2**16, 2))
    if stated[0] != size or sum(lengths[1::2]) != size or (is_shuffled and not 0 < stated[1] <= size):
        raise InputError(f"damaged: its compression does not describe the image's {size} bytes")
    parts, start = [], 0
    for packed, unpacked in zip(lengths[::2], lengths[1::2], strict=True):
        with decoding_quietly("XISF"):
            parts.append(codec(block[start : start + packed], unpacked))
        start += packed
    data = b"".join(parts)
    if not is_shuffled or len(data) != size:
        return data
    # Byte shuffling stores the first byte of every item, then the second, and so on. Left-over bytes come last.
    whole = size // stated[1] * stated[1]
    return np.frombuffer(data, np.uint8, whole).reshape(stated[1], -1).T.tobytes() + data[whole:]


def _planes(stream: BinaryIO, image: Element, max_pixels: int) -> NDArray:
    """Decodes an image to channels x height x width."""
    width, height, channels = _numbers(image.get("geometry", ""), "image's geometry", range(3, 4))
    check_pixels(height, width, max_pixels)
    if channels not in (1, 3):
        raise InputError(f"its image has {channels} channels, and a mosaic has one")
    if (code := _TYPES.get(kind := image.get("sampleFormat", ""))) is None:
        raise InputError(f"its samples are '{printable(kind[:20])}', but only integers and floats are read")
    block, attributes = _stored(stream, image)
    dtype = np.dtype((">" if attributes.get("byteOrder") == "big" else "<") + code)
    size = width * height * channels * dtype.itemsize
    _check_sum(block, attributes.get("checksum", ""))
    data = _decompressed(block, attributes, size) if attributes.get("compression") else block
    if len(data) != size:
        raise InputError(f"damaged: its image has {len(data)} bytes instead of {size}")
    samples = np.frombuffer(data, dtype)
    if image.get("pixelStorage") == "Normal":
        return samples.reshape(height, width, channels).transpose(2, 0, 1)
    return samples.reshape(channels, height, width)


def _stated_pattern(children: list[Element]) -> Pattern | None:
    """Returns the pattern that XISF's own elements give for the stored samples. In it, C means cyan, never clear."""
    for child in children:
        if child.tag.endswith("ColorFilterArray"):
            letters, width = child.get("pattern", ""), _numbers(child.get("width", ""), "pattern's width", range(2))[0]
        elif child.get("id") == "PCL:CFASourcePattern":
            letters = text_of(child)
            width = math.isqrt(len(letters))
        else:
            continue
        with suppress(UsageError):
            return Pattern.parse("/".join(letters[at : at + width] for at in range(0, len(letters), max(width, 1))))
    return None


def _with_bounds(frame: Frame, image: Element) -> Frame:
    """Returns the frame with the image's bounds as its black and white levels.

    Integers without bounds use the whole range of their type.
    """
    if "bounds" not in image.attrib:
        is_wide = frame.samples.dtype.kind == "u" and frame.samples.dtype.itemsize > 2
        return replace(frame, white=float(np.iinfo(frame.samples.dtype).max)) if is_wide else frame
    with decoding_quietly("XISF"):
        black, white = map(float, image.attrib["bounds"].split(":"))
    if not -1e30 < black < white < 1e30:
        raise InputError(f"damaged: its samples are said to lie from {black:g} to {white:g}")
    return replace(frame, black=np.array([[black]]), white=white)


def _frame(stream: BinaryIO, image: Element, root: Element, max_pixels: int) -> Frame:
    shared = {each.get("uid"): each for each in root.iter()}
    children = [shared.get(child.get("ref", ""), child) for child in image]
    planes, pattern = _planes(stream, image, max_pixels), _stated_pattern(children)
    with decoding_quietly("XISF"):
        header = header_of(children, root.findall("{*}Property") + root.findall("{*}Metadata/{*}Property"))
        # NINA gives the driver's pattern in both XISF and FITS form, but its offset only in the FITS keywords.
        if pattern and pattern == named_pattern(header):
            pattern = pattern.shifted(*pattern_offsets(header))
    frame = frame_with_header(list(planes), header)
    return _with_bounds(replace(frame, pattern=pattern or frame.pattern), image)


def read(stream: BinaryIO, options: Options) -> Source:
    check_reaches(stream, _START.size)
    _, length = _START.unpack(read_at(stream, 0, _START.size))
    check_reaches(stream, _START.size + length)
    if length > MAX_BYTES:
        raise InputError(f"its XISF header has {length:,} bytes, more than the limit of {MAX_BYTES:,}")
    root = parse_xml(read_at(stream, _START.size, length).rstrip(b"\0"), "XISF header").root
    if not (images := root.findall("{*}Image")):
        raise InputError("holds no image")
    # PixInsight saves maps of the rejected samples beside a master dark or flat.
    images = [each for each in images if not re.match("(?i)rejection|slope|weight", each.get("id", ""))] or images
    return Source.of("XISF", len(images), lambda index: _frame(stream, images[index], root, options.max_pixels))
