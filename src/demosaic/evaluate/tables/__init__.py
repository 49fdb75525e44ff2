"""Formats a comparison's scores as text, Markdown, LaTeX, CSV and JSON."""
