"""Sparse scores against classes, given the counts of their non-zeros."""
