"""Resolves the options for one frame: every default is chosen and every `auto` is measured, to give `Settings`.

Start with `settings.resolve`. `series.py` keeps what was measured for further frames, `idle.py` names the options that
have no effect, and `advice.py` objects to those that would give a wrong picture.
"""
