"""Which rows of a tall matrix to keep, and whether its columns are enough."""

import numpy as np

from framekit.plugin import Array, norm

_UNKNOWN = 1e-12  # of the largest square: stands in for a direction that no row has seen
_PREDICTED = 2.0  # times the rank: rows of greatest volume magnify a squared error by the rank
# Of one column's allowed error: smaller singular values take no part in a prediction.
_DAMPING = 0.2


def most_telling(matrix: Array, held: Array, count: int | None = None) -> Array:
    """Further rows, each time the one that those held so far predict worst.

    Without a `count`, they go on until no row magnifies the errors of those held by much.
    """
    rank, chosen = matrix.shape[1], list[int]()
    rows = np.linalg.qr(matrix)[0]
    ridge = np.sqrt(_UNKNOWN) * np.eye(rows.shape[1])
    triangle = np.linalg.qr(np.vstack([rows[held], ridge]), mode="r")
    rows = rows @ np.linalg.inv(triangle)
    is_free = np.ones(len(rows), bool)
    is_free[held] = False
    while is_free.any() and len(chosen) != count:
        doubts = np.where(is_free, np.linalg.norm(rows, axis=1) ** 2, -1)
        worst = int(doubts.argmax())
        if count is None and doubts[worst] <= _PREDICTED * rank:
            break
        chosen.append(worst)
        is_free[worst] = False
        # The square-root form of Sherman and Morrison's update, which loses no digits.
        root = np.sqrt(1 + doubts[worst])
        rows = rows - np.outer(rows @ rows[worst].conj(), rows[worst]) / (root * (root + 1))
    return np.array(chosen, int)


def held_out_error(spectrum: Array, right: Array, allowed: float) -> float:
    """From a matrix's SVD, how badly each column is predicted by the others, all together."""
    if len(spectrum) < right.shape[1] or not allowed:  # more columns than rows span them all
        return 0.0
    damped = np.hypot(spectrum / allowed, _DAMPING / np.sqrt(len(spectrum)))
    return allowed * norm(1 / np.linalg.norm(right / damped[:, None], axis=0))
