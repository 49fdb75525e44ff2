"""Moved up."""
