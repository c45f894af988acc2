"""Domains other than boxes."""

from framekit.plugin import hookimpl, publish
from framekit_domains._across import CrossSection, Shadow, section_of, shadow_of
from framekit_domains._implicit import Implicit
from framekit_domains._lines import Lines
from framekit_domains._polygon import Polygon
from framekit_domains._round import Ball, Disk
from framekit_domains._scan import Chords, Scan
from framekit_domains._sets import Difference, Intersection, Union, outline_of

__all__ = [
    "Ball",
    "Chords",
    "CrossSection",
    "Difference",
    "Disk",
    "Implicit",
    "Intersection",
    "Lines",
    "Polygon",
    "Scan",
    "Shadow",
    "Union",
    "outline_of",
    "section_of",
    "shadow_of",
]
publish(__name__)


@hookimpl
def framekit_components() -> list[type]:
    return [Disk, Ball, Polygon, Implicit, Union, Intersection, Difference, CrossSection, Shadow]
