"""Scores and moments of many columns: dense, sparse, or with gaps."""
