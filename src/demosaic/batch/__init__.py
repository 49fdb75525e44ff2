"""Converts many files: finds them, names their outputs, resumes earlier runs, and manages the worker processes."""
