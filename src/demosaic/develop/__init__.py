"""Develops a frame into a picture. `pipeline.py` chains the stages, each of which has a module or a folder here.

Nothing here sees an option. `demosaic.resolve` turns the options into the `Settings` that these stages work from.
"""
