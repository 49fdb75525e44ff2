"""The scoring of a comparison: its protocol, candidates, metrics and statistics."""
