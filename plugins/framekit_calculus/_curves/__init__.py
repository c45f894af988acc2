"""Contours, and the flux through a boundary."""
