"""Permutations that all columns share, and max-T."""
