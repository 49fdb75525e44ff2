"""The marks by which a later run knows an output as ours: what made it, and whether it was changed since."""
