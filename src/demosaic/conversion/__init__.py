"""Takes one input to its outputs.

`convert` is the main job. `destination` names and writes its outputs, `overwriting` decides about a file that is in the
way, and `provenance/` marks what we write and reads those marks back.
"""
