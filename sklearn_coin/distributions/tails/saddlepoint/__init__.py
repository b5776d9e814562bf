"""The saddlepoint approximation, for one entry with two levels on a side."""
