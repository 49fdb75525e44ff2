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
        return samples.astype("u1" if bits == 8 else ">u2" if name.endswith("be") else "<u2").view(np.uint8)
    lowest_first = (samples[..., None] >> np.arange(bits) & 1).astype(np.uint8)
    groups = lowest_first.reshape(height, -1, 2 if bits == 12 or "Packed" in name else 4, bits)
    high, low = groups[..., -8:], groups[..., :-8]
    if "Packed" in name:
        parts = [high[:, :, 0], np.pad(low, [(0, 0)] * 3 + [(0, 12 - bits)]), high[:, :, 1]]
    else:
        parts = [high, low] if name.startswith("raw") else [groups]
    stream = np.concatenate([part.reshape(*groups.shape[:2], -1) for part in parts], axis=2)
    return np.packbits(stream.reshape(height, -1), axis=1, bitorder="little")
