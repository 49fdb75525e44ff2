"""Packs samples as cameras do, bit by bit from the formats' definitions."""

import re

import numpy as np

FORMATS = "u8 u10 u12 u14 u16le u12be u16be raw10 raw12 raw14 10p 12p 14p 10Packed 12Packed".split()


def bits_of(name):
    return int(re.search(r"\d+", name)[0])


def packed(samples, name):
    """From H x W integers, with W a multiple of 4, to H x bytes."""
    bits, height = bits_of(name), len(samples)
    if name[0] == "u":
        lowest_first = samples[..., None] >> np.arange(0, bits if bits in (8, 24) else bits + -bits % 16, 8) & 255
        return lowest_first[..., :: -1 if name.endswith("be") else 1].astype(np.uint8).reshape(height, -1)
    lowest_first = (samples[..., None] >> np.arange(bits) & 1).astype(np.uint8)
    groups = lowest_first.reshape(height, -1, 2 if bits == 12 or "Packed" in name else 4, bits)
    high, low = groups[..., -8:], groups[..., :-8]
    if "Packed" in name:
        parts = [high[:, :, 0], np.pad(low, [(0, 0)] * 3 + [(0, 12 - bits)]), high[:, :, 1]]
    else:
        parts = [high, low] if name.startswith("raw") else [groups]
    stream = np.concatenate([part.reshape(*groups.shape[:2], -1) for part in parts], axis=2)
    return np.packbits(stream.reshape(height, -1), axis=1, bitorder="little")


def _pisp_word(samples):
    """Four 16-bit samples in the finest quantisation mode that holds them, by Linux's pixfmt-srggb8-pisp-comp.rst."""
    values = [max(sample - 2048, 0) for sample in samples]
    for mode, step in enumerate((16, 64, 128)):
        q = [(v + 16) // 32 + 160 if mode == 0 and v > 5120 else (v + step // 2) // step for v in values]
        inner = (q[1], q[2] & 127) if mode == 2 and min(q[1:3]) >= 384 else (min(q[1:3]), q[2] - q[1] + 64)
        outer = [q[o] - (384 if mode == 2 and q[i] >= 448 else max(0, q[i] - 64)) for o, i in ((0, 1), (3, 2))]
        if inner[0] < 512 and all(0 <= field < 128 for field in (inner[1], *outer)):
            return mode | inner[0] << 2 | inner[1] << 11 | outer[0] << 18 | outer[1] << 25
    q = [(v + 256) // 512 + 47 if v > 94 * 256 else (v + 128) // 256 for v in values]
    first, second = (2816 * (a >> 4) + 16 * b + (a & 15) for a, b in (q[:2], q[2:]))
    return 3 | first << 2 | second << 17


def pisp_compressed(samples):
    """From H x W samples of 16 bits, with W a multiple of 8, to H x W bytes as a Raspberry Pi 5 stores them."""
    quads = samples.reshape(-1, 4, 2).swapaxes(1, 2).reshape(-1, 4).tolist()
    return np.array(list(map(_pisp_word, quads)), "<u4").view(np.uint8).reshape(samples.shape)
