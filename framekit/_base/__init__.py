"""Errors, arrays and quadrature, on which all the rest stands."""
