"""The types that every layer shares: patterns, frames, geometry, colour spaces and errors."""
