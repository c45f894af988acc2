"""Convolution in 1-D."""
