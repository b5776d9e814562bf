"""Declared parameters, limits, warnings, compilation and parallel chunks."""
