"""The entry points, and the search that a strategy steers."""
