"""Slices, and integrals over a part or along an axis."""
