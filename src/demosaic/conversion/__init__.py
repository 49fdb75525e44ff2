"""From one input to its outputs.

`convert` is the main job. `naming` names the outputs, `guard` keeps originals, `stamp` and `seal` mark what we write,
`earlier` reads those marks back, and `saving` writes.
"""
