"""Evaluates demosaicking methods: simulated inputs, scoring, and the tables and figures of a comparison."""
