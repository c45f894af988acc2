"""The grids of nodes in a box."""

from functools import cache

import numpy as np

from framekit.plugin import Array, mesh

SCAN_OFFSETS = np.array([0.7, 0.7**2, 0.7**3])  # of a step, of the nodes of a scan along each axis


@cache
def ticks(count: int) -> Array:
    """Chebyshev points on [0, 1] with both ends, so that nothing hides between two cells."""
    return np.sin(np.linspace(0, np.pi / 2, count)) ** 2


@cache
def shares(count: int, dimension: int) -> Array:
    """The share of a box that each node of its grid stands for."""
    widths = np.diff(np.convolve(np.pad(ticks(count), 1, mode="edge"), [0.5, 0.5], "valid"))
    return np.asarray(mesh([widths] * dimension).prod(axis=1))


def grids(boxes: Array, count: int, level: int) -> Array:
    """Of shape (boxes, count^d, d). The outer nodes keep a few doubles away from a jump on a face.

    That number differs by level, so that no point recurs.
    """
    low, high, dimension = boxes[..., :1], boxes[..., 1:], boxes.shape[1]
    nudge = (9 + 2 * level) * np.spacing(np.maximum(-low, high))
    lines = np.clip(low + (high - low) * ticks(count), low + nudge, high - nudge)
    points = np.empty((len(boxes), *[count] * dimension, dimension))
    for axis in range(dimension):
        shape = np.where(np.arange(dimension) == axis, count, 1)
        points[..., axis] = lines[:, axis].reshape(-1, *shape)
    return points.reshape(len(boxes), count**dimension, dimension)


def scan_nodes(count: int, dimension: int) -> Array:
    """An even grid in the unit box, off the lines of symmetry, where breaks tend to be."""
    return mesh([(np.arange(count) + offset) / count for offset in SCAN_OFFSETS[:dimension]])
