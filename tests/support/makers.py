"""The smallest files that LibRaw takes for a camera's own."""

import struct

import numpy as np

from demosaic.core.tiff_tags import BYTE, CFA, LONG, RATIONAL, SHORT, UNDEFINED, Field, Tag, header, pack

START, SIGNED_SHORT = 4096, 8


def tiff_with(fields, data, signature=b"II*\0"):
    return (signature + header()[4:] + pack(fields, 8)).ljust(START, b"\0") + data


def _mosaic(make, model, shape, bits, data, compression=1, more=()):
    numbers = {Tag.HEIGHT: shape[0], Tag.WIDTH: shape[1], Tag.STRIP_OFFSETS: START, Tag.STRIP_BYTES: len(data)}
    small = {
        Tag.BITS: bits,
        Tag.COMPRESSION: compression,
        Tag.PHOTOMETRIC: CFA,
        Tag.CHANNELS: 1,
        Tag.CFA_PERIOD: (2, 2),
    }
    fields = {tag: Field.of(LONG, value) for tag, value in numbers.items()}
    fields |= {tag: Field.of(SHORT, value) for tag, value in small.items()}
    fields |= {
        Tag.MAKE: Field.of_text(make),
        Tag.MODEL: Field.of_text(model),
        Tag.CFA_PATTERN: Field.of(BYTE, (0, 1, 1, 2)),
    }
    return tiff_with(fields | dict(more), data)


def nikon(samples, crop=None, multiple_exposure=False):
    """Balanced by 2 for red and 1.5 for blue. `crop` is left, top, width, height."""
    note = {0x0C: Field.of(RATIONAL, (2, 1.5, 1, 1))}
    note |= {0x45: Field.of(SHORT, crop)} if crop else {}
    note |= {0xB0: Field.of(LONG, (0, 1, 2, 1))} if multiple_exposure else {}
    exif = {37500: Field(UNDEFINED, b"Nikon\0\2\x10\0\0" + header() + pack(note, 8))}
    data = samples.astype("<u2").tobytes()
    return _mosaic("NIKON CORPORATION", "NIKON D750", samples.shape, 14, data, more={Tag.EXIF: exif})


def sony(height=64, width=96):
    """Compressed to a byte a pixel. Each block of 16 states its largest and smallest value, which are the same."""
    block = (700 | 700 << 11 | 1 << 26).to_bytes(16, "little")
    more = {0x7010: Field.of(SHORT, (8000, 10400, 12900, 14100))}
    return _mosaic("SONY", "ILCE-6000", (height, width), 12, block * (height * width // 16), 32767, more)


def signed_shorts(values):
    return Field.of(SIGNED_SHORT, values)


def uncompressed_sony(samples, more=(), note=None):
    """Has black at 512 and no white balance. `more` are tags beside the samples, and `note` is the maker note's."""
    more = {0x7310: Field.of(SHORT, (512,) * 4), 0x7313: Field.of(SHORT, (1024,) * 4)} | dict(more)
    more |= {Tag.EXIF: {37500: Field(UNDEFINED, b"SONY DSC \0\0\0" + pack(note, 0))}} if note else {}
    return _mosaic("SONY", "ILCE-7M3", samples.shape, 14, samples.astype("<u2").tobytes(), more=more)


def olympus(samples, processing, signature=b"OLYMPUS\0II\3\0"):
    """Has 12 bits, packed into words of 32. `processing` are the tags of the maker note's ImageProcessing directory."""
    note = signature + pack({0x2040: {0x100: Field.of(SHORT, (256, 256))} | processing}, len(signature))
    make, model = ("OLYMPUS CORPORATION", "E-M1MarkII") if b"OLYMPUS" in signature else ("OM Digital Solutions", "OM-1")
    more = {Tag.EXIF: {37500: Field(UNDEFINED, note)}}
    bits = np.unpackbits(samples.astype(">u2").view(np.uint8)).reshape(-1, 16)[:, 4:]
    data = np.packbits(bits).view(">u4").astype("<u4").tobytes()
    return b"IIRO" + _mosaic(make, model, samples.shape, 12, data, more=more)[4:]


def panasonic(dead_block=None, side=280, rows=1200, more=()):
    """Every site has the value of its row, except the first of one block of 14."""
    blocks = [row << 116 | row << 104 for row in np.broadcast_to(rows, side).repeat(side // 14).tolist()]
    if dead_block:
        blocks[dead_block] = 1200 << 108 | 1200 << 94
    data = b"".join(block.to_bytes(16, "little") for block in blocks)
    pages = np.frombuffer(data + bytes(-len(data) % 0x4000), np.uint8).reshape(-1, 0x4000)
    small = {2: side, 3: side, 4: 0, 5: 0, 6: side, 7: side, 9: 1, 10: 12, 11: 34316, 0x17: 1600, 0x2D: 4}
    fields = {tag: Field.of(SHORT, value) for tag, value in small.items()} | {0x118: Field.of(LONG, START)}
    fields |= {1: Field(UNDEFINED, b"0310"), Tag.MAKE: Field.of_text("Panasonic"), Tag.MODEL: Field.of_text("DMC-GH4")}
    return tiff_with(fields | dict(more), np.roll(pages, -0x2008, axis=1).tobytes(), b"IIU\0")


def phase_one(samples, black):
    values = {0x108: samples.shape[1], 0x109: samples.shape[0], 0x10C: samples.shape[1], 0x10D: samples.shape[0]}
    values |= {0x10E: 0, 0x10F: START, 0x21D: black, 0x301: 512}
    lengths = {0x10F: 2 * samples.size, 0x301: 8}
    entries = b"".join(struct.pack("<4I", tag, 4, lengths.get(tag, 1), value) for tag, value in values.items())
    head = (b"IIII\0waR" + struct.pack("<3I", 12, len(values), 0) + entries).ljust(512, b"\0") + b"P25+"
    return head.ljust(START, b"\0") + samples.astype("<u2").tobytes()


def fujifilm(samples, colors, black, crop, more=(), note=None):
    """X-Trans. `colors` and `black` are 6 x 6, and `crop` is top, left, height, width."""
    pairs = {0x100: samples.shape, 0x110: crop[:2], 0x111: crop[2:], 0x130: (8, 0)}
    listing = struct.pack(">I", 5) + b"".join(struct.pack(">4H", tag, 4, *pair) for tag, pair in pairs.items())
    listing += struct.pack(">2H", 0x131, 36) + colors.astype(np.uint8).tobytes()[::-1]
    values = {0xF001: samples.shape[1], 0xF002: samples.shape[0], 0xF003: 14, 0xF007: START, 0xF008: 2 * samples.size}
    fields = {tag: Field.of(LONG, value) for tag, value in (values | {0xF00A: black}).items()}
    raw = tiff_with({0xF000: fields | dict(more)}, samples.astype("<u2").tobytes())
    names = {Tag.MAKE: Field.of_text("FUJIFILM"), Tag.MODEL: Field.of_text("X-T3")}
    names |= {Tag.EXIF: {37500: Field(UNDEFINED, b"FUJIFILM\x0c\0\0\0" + pack(note, 12))}} if note else {}
    preview = b"\xff\xd8\xff\xe1\1\0Exif\0\0" + header() + pack(names, 8)
    head = b"FUJIFILMCCD-RAW 0201".ljust(84, b"\0") + struct.pack(
        ">6I", 160, len(preview), 512, len(listing), 1024, len(raw)
    )
    return b"".join([head.ljust(160, b"\0"), preview.ljust(352, b"\0"), listing.ljust(512, b"\0"), raw])
