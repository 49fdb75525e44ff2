"""A comparison as pictures: crops, error maps, plots, a method's stages and the HTML report."""

from demosaic.evaluate.figures.panels import pattern_preview, side_by_side  # noqa: F401
