"""The classic methods, which are written as formulas, one to a module."""
