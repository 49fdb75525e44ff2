"""The former name of `DngMetadata`."""

from demosaic.core.dng_metadata import DngMetadata

Negative = DngMetadata
