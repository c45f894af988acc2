"""Points off the grid, where a fit on the grid alone goes wrong: boundaries and singularities."""

import numpy as np

from framekit.plugin import EPS, Array, Domain, Grid, mesh
from framekit_toolkit import inward_steps, room

# In 1-D, the points at each end and the number of grid cells over which they spread.
_END_POINTS = 16
_END_CELLS = 8  # of the grid, within which a frame's error at an end hides
# In 2-D and 3-D, the edges of the layers along the boundary, in grid steps.
_LAYERS = {2: np.array([0, 0.04, 0.2, 0.6, 1.2]), 3: np.array([0, 0.1, 0.6])}
_SKIN = 1e-3  # steps: a further layer, all but on the boundary
_WIDEST_SHELL = 3  # steps, around a singular point
_SPOKES = 12  # points on each shell in 2-D
_DISTINCT = 64 * EPS  # of the coordinates: a smaller shell would round onto its centre


def extra_points(
    domain: Domain, grid: Grid, singular_points: Array, spread: float
) -> tuple[Array, Array]:
    """Points inside the domain, and the volume that each stands for, in the grid's units."""
    # Lengths are measured in steps: the mean width of the cells that the domain spans.
    step = np.array(
        [_step(a.nodes, a.widths, *b) for a, b in zip(grid.axes, domain.bounds, strict=True)]
    )
    groups = [
        _near_ends(domain, step) if domain.dimension == 1 else _near_boundary(domain, step, spread)
    ]
    groups += [_around(point, step) for point in singular_points]
    points, volumes = map(np.concatenate, zip(*groups, strict=True))
    keep = domain.contains(points)
    unit = np.prod(step / [axis.widths[0] for axis in grid.axes])
    # The grid covers the same ground, so these count half.
    return points[keep], volumes[keep] * unit / 2


def _step(nodes: Array, widths: Array, low: float, high: float) -> float:
    spanned = widths[(nodes >= low) & (nodes <= high)]
    return float(spanned.mean())


def _near_ends(domain: Domain, step: Array) -> tuple[Array, Array]:
    ticks = np.linspace(0, 1, 2 * _END_POINTS + 1) ** 2.5
    points, volumes = [], []
    for low, high in domain.intervals:
        depths = min(_END_CELLS * step[0], (high - low) / 2) * ticks
        nodes = np.concatenate([low + depths[1::2], high - depths[1::2]])
        strictly_inside = (low < nodes) & (nodes < high)
        points.append(nodes[strictly_inside])
        volumes.append(np.tile(np.diff(depths[::2]) / step, 2)[strictly_inside])
    return np.concatenate(points)[:, None], np.concatenate(volumes)


def _near_boundary(domain: Domain, step: Array, spread: float) -> tuple[Array, Array]:
    points, normals, spacings = domain.boundary(spread * step)
    inward = inward_steps(normals, step)
    # Toward a corner the points crowd together, and the layers thin with them.
    edges = _LAYERS[domain.dimension]
    if spread < 1:  # for functions that cross the boundary by a hair
        edges = np.insert(edges, 1, _SKIN)
    scales = spacings * room(domain, points, edges[-1] * spacings[:, None] * inward)
    depths = np.multiply.outer((edges[1:] + edges[:-1]) / 2, scales)
    volumes = np.multiply.outer(
        np.diff(edges), scales * (spread * spacings) ** (domain.dimension - 1)
    )
    return (points + depths[..., None] * inward).reshape(-1, domain.dimension), volumes.ravel()


def _around(point: Array, step: Array) -> tuple[Array, Array]:
    """Shells that shrink geometrically toward a singular point."""
    dimension = len(point)
    ratio, smallest = ((2**0.5, 1e-8), (2**0.5, 4e-3), (2.0, 0.05))[dimension - 1]
    radii = _WIDEST_SHELL / ratio ** np.arange(np.log(_WIDEST_SHELL / smallest) / np.log(ratio))
    radii = radii[radii * step.min() > _DISTINCT * abs(point).max()]
    if dimension == 2:
        twists = 0.38 * np.arange(len(radii))[:, None]  # so that no two shells line up
        angles = 2 * np.pi * (np.arange(_SPOKES) + twists) / _SPOKES + 0.1
        directions = np.stack([np.cos(angles), np.sin(angles)], axis=-1)
    else:
        directions = mesh([np.array([-1.0, 1.0])] * dimension)[None] / dimension**0.5
    offsets = radii[:, None, None] * directions
    shells = (2, 2 * np.pi, 4 * np.pi)[dimension - 1] * np.log(ratio) * radii**dimension
    count = offsets.shape[1]
    return point + step * offsets.reshape(-1, dimension), np.repeat(shells / count, count)
