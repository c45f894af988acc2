"""Cuts the pieces that miss their share of the tolerance, each in the way that its trouble asks."""

import math
from collections.abc import Sequence

import numpy as np

from framekit.plugin import EPS, Problem
from framekit_pieces._line.layout import Layout, middle
from framekit_pieces._line.part import Part
from framekit_pieces._line.piece import Piece
from framekit_toolkit import Noise, Spot, look, zoom

_GRADING = 4.0  # the ratio of neighbouring pieces on the way to a singular point
_MOST_GRADES = 32  # in one step
_AT_THE_EDGE = 3  # nodes
_WINDOW = 4  # nodes on either side of the worst, where a zoom starts
_SPREAD = 0.15  # a median error above this share of the largest is not from one place
_ROOM = 1024  # doubles in a piece, for a run of twelve to fit in its last 64th
_PLACES = np.array([0.11, 0.43, 0.74])  # where in a piece its noise is measured
_WIDE = 0.005  # of the domain: such a piece has room for a run on the domain's scale
_SPARE = 2000  # rounding errors: a hundred for f's own, and a factor of 20 for `enough`
_ZOOMED = 96  # doubles in a piece, with fewer of which a zoom has no room
_STEADY = 3  # such cuts in one piece; fewer could be the two sides of a jump
_FEWEST_DOUBLES = 8  # a piece with no more has no room for distinct samples
_SHORTEST = 1e-290  # keeps clear of subnormal numbers
_FARTHEST = 1e-110  # 1/x at the last break, beyond which samples would overflow a square
_AROUND_ZERO = np.array([[-1e-290], [0], [1e-290], [1e-145]])  # a power differs at the last two
_RUN = 64  # steps, which a run of points needs with its margin


def refine(layout: Layout, failing: Sequence[Piece]) -> None:
    plain = [piece for piece in failing if not _is_at_its_limit(piece) and piece.end is None]
    spread = set(filter(_is_spread, plain))
    _mark_noise(layout, plain, spread)
    local = []
    for piece in failing:
        span = piece.left, piece.right
        if _is_at_its_limit(piece):
            piece.is_final = True
        elif piece.noise > layout.noise:
            continue
        elif piece.end:
            _grade(layout, piece)
        elif (edge := _edge_at_fault(piece)) in layout.gaps:
            layout.examine(span, edge)
        elif cuts := _where_f_shrinks(layout.problem, piece):
            layout.edges.update(cuts)
        elif edge in layout.fixed:
            layout.examine(span, edge)
        elif piece in spread or _doubles(piece) < _ZOOMED:
            layout.edges.add(middle(span))
        else:
            local.append(piece)
    for piece, spot in zip(local, _spots(layout, local), strict=True):
        (_cut_at if spot.is_sharp else _cut_around)(layout, piece, spot)


def _is_at_its_limit(piece: Piece) -> bool:
    if piece.end is None:
        return _doubles(piece) <= _FEWEST_DOUBLES or piece.right - piece.left < _SHORTEST
    return _reach(piece) < 2 * _GRADING * _nearest(piece)


def _doubles(piece: Piece) -> float:
    return (piece.right - piece.left) / math.ulp(max(-piece.left, piece.right))


def _reach(piece: Piece) -> float:
    assert piece.end is not None
    return float(piece.end.distance(piece.right if piece.end.point == piece.left else piece.left))


def _nearest(piece: Piece) -> float:
    assert piece.end is not None
    return max(piece.end.nearest, _FARTHEST if math.isinf(piece.end.point) else _SHORTEST)


def _grade(layout: Layout, piece: Piece) -> None:
    """Each time twice as far in as the last, so that any depth takes a few steps."""
    assert piece.end is not None
    reach = _reach(piece)
    done = round(math.log(max(piece.end.reach / reach, 1), _GRADING))
    s = _GRADING ** -np.arange(1.0, min(max(done, 1), _MOST_GRADES) + 1)
    s = s[s * reach >= 2 * _nearest(piece)]
    layout.edges.update(Part(piece.left, piece.right, piece.end.point, ()).place(s).tolist())


def _where_f_shrinks(problem: Problem, piece: Piece) -> list[float]:
    """Under a relative norm, a piece can span only the digits that doubles have to spare."""
    if problem.norm != "relative" or not problem.tol:
        return []
    x, _, sizes, *_ = piece.nodes
    allowed = np.maximum(problem.tol * sizes, max(problem.atol, _SHORTEST))
    widest_range = min(max(problem.tol / (_SPARE * EPS), _GRADING), 1e4)
    bands = np.log(allowed.max() / allowed) // math.log(widest_range)
    cuts = x[1:-1][np.diff(bands)[:-1] != 0]
    is_monotone = (np.diff(bands) >= 0).all() or (np.diff(bands) <= 0).all()  # so it holds no pole
    return cuts.tolist() if len(cuts) >= _STEADY and is_monotone else []


def _edge_at_fault(piece: Piece) -> float:
    """The edge beside the worst node, or NaN."""
    worst = int(piece.errors.argmax())
    for edge, nodes in ((piece.left, worst), (piece.right, len(piece.errors) - 1 - worst)):
        if nodes < _AT_THE_EDGE:
            return edge
    return math.nan


def _is_spread(piece: Piece) -> bool:
    return bool(np.sort(piece.errors)[len(piece.errors) // 2] > _SPREAD * piece.errors.max())


def _mark_noise(layout: Layout, pieces: Sequence[Piece], spread: set[Piece]) -> None:
    """Lets off the pieces whose errors are f's own noise, as measured where they err."""
    pieces = [p for p in pieces if _doubles(p) > _ROOM and _is_level(layout.problem, p)]
    if not pieces:
        return
    lefts, rights = np.array([(piece.left, piece.right) for piece in pieces]).T[..., None]
    widths = rights - lefts
    is_spread = np.array([[piece in spread] for piece in pieces])
    worst = np.array([piece.nodes.x[piece.errors.argsort()[-len(_PLACES) :]] for piece in pieces])
    starts = np.where(
        is_spread, lefts + widths * _PLACES, np.minimum(worst, rights - widths / _RUN)
    )
    is_wide = is_spread & (widths > _WIDE * layout.problem.domain.measure)
    boxes = (np.repeat(each, len(_PLACES), axis=0) for each in (widths, is_wide))
    levels = Noise(layout.problem).along(starts.reshape(-1, 1), *boxes)
    for piece, level in zip(
        pieces, np.median(levels.reshape(len(pieces), -1), axis=1), strict=True
    ):
        if piece.errors.max() <= Noise.PEAK * level:
            piece.noise = float(level)
            piece.nodes.floor[:] = 2 * piece.errors.max()


def _is_level(problem: Problem, piece: Piece) -> bool:
    """Whether the same error is allowed all over the piece. If not, a cut may yet help."""
    allowed = np.maximum(problem.tol * piece.nodes.sizes, problem.atol)
    return problem.norm != "relative" or bool(allowed.max() <= _GRADING * allowed.min())


def _spots(layout: Layout, pieces: Sequence[Piece]) -> list[Spot]:
    if not pieces:
        return []
    x = np.array([piece.nodes.x[[*_around(piece), 0, -1]] for piece in pieces])
    return zoom(layout.problem, x[:, :1], np.zeros(len(x), int), x[:, :2], x[:, 2:])


def _around(piece: Piece) -> tuple[int, int]:
    worst = int(piece.errors.argmax())
    return max(worst - _WINDOW, 0), min(worst + _WINDOW, len(piece.errors) - 1)


def _with_any_jump_past_zero(problem: Problem, spot: Spot) -> Spot:
    """A zoom that ends on a kink at 0 may not have seen that f(0) belongs to the left."""
    before, at, after, further = look(problem, _AROUND_ZERO)
    if max(abs(at - before), abs(further - after)) < EPS**0.5 * abs(after - at):
        return spot._replace(point=math.ulp(0.0), height=float(abs(after - at)))
    return spot


def _cut_at(layout: Layout, piece: Piece, spot: Spot) -> None:
    point, span = spot.point, (piece.left, piece.right)
    layout.known.pop(span, None)
    if point == 0 and not spot.height:
        spot = _with_any_jump_past_zero(layout.problem, spot)
        point = spot.point
    if spot.height:
        layout.jumps[point] = spot.height
    x = piece.nodes.x
    for edge, node in ((piece.left, x[0]), (piece.right, x[-1])):
        if abs(point - node) <= 2 * spot.reach:
            if edge in layout.gaps:
                layout.examine(span, edge)
            # A sharp edge just beside 0 would hide a jump at 0 in its gap.
            elif edge in layout.fixed or not (spot.height or point == 0):
                layout.sharpen(edge)
            elif edge in layout.edges:  # unless the piece beyond it has moved it already
                layout.edges.remove(edge)
                layout.sharpen(point)
            return
    layout.sharpen(point)


def _cut_around(layout: Layout, piece: Piece, spot: Spot) -> None:
    """A smooth feature gets a piece of its own size, and graded ones on either side."""
    width = piece.right - piece.left
    grades = np.arange(math.log(width / spot.reach, _GRADING) - 1)
    offsets = spot.reach * _GRADING**grades if len(grades) > 1 else np.empty(0)
    edges = np.concatenate([spot.point - offsets, spot.point + offsets])
    room = np.minimum(edges - piece.left, piece.right - edges) > np.tile(offsets, 2) / 2
    layout.edges.update(edges[room].tolist() or [middle((piece.left, piece.right))])
