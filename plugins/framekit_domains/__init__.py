"""Domains other than boxes."""

from framekit.plugin import hookimpl, publish
from framekit_domains._implicit import Implicit
from framekit_domains._polygon import Polygon
from framekit_domains._round import Ball, Disk
from framekit_domains._sets import Difference, Intersection, Union, outline_of

__all__ = [
    "Ball",
    "Difference",
    "Disk",
    "Implicit",
    "Intersection",
    "Polygon",
    "Union",
    "outline_of",
]
publish(__name__)


@hookimpl
def framekit_components() -> list[type]:
    return [Disk, Ball, Polygon, Implicit, Union, Intersection, Difference]
