"""Methods that are written out as formulas, one to a module."""
