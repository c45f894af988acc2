"""Pieces in 2-D and 3-D: a tree of cells, and the search for it."""
