"""What a comparison measures: its protocol, candidates, metrics and statistics."""
