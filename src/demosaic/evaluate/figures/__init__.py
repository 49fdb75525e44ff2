"""Draws a comparison: crops, error maps, plots, a method's stages and the HTML report."""
