"""From one input to its outputs."""
