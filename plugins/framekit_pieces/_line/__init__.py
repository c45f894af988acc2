"""Pieces in 1-D: the partition, and the search for it."""
