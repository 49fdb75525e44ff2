"""Runs work over tiles and threads. Knows no method and no colour."""
