"""What every layer speaks of: patterns, frames, geometry, colour and errors."""
