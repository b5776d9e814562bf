"""Random permutations, and the Monte Carlo distribution that they give."""
