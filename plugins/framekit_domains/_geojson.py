"""Polygons out of GeoJSON."""

import json
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from framekit import DomainError

MAX_BYTES = 50_000_000  # ample for the most vertices that a polygon may have


def read_geojson(path: str | os.PathLike[str]) -> Any:
    try:
        with Path(path).expanduser().open("rb") as file:
            raw = file.read(MAX_BYTES + 1)
    except (OSError, ValueError) as error:
        raise DomainError(f"cannot read {path}: {getattr(error, 'strerror', error)}") from None
    if len(raw) > MAX_BYTES:
        raise DomainError(f"{path} is over {MAX_BYTES // 10**6} MB; keep only the outline you need")
    try:
        # Only names can be in a legacy code page, and they are not used.
        return json.loads(raw.decode(json.detect_encoding(raw), "replace"))
    except (ValueError, RecursionError) as error:
        raise DomainError(f"{path} is not valid GeoJSON: {error}") from None


def polygons_in(document: Any, source: str) -> list[Any]:
    """The rings of every polygon in a geometry, feature or collection, without altitudes."""
    try:
        parts = [[[point[:2] for point in ring] for ring in part] for part in _collect(document)]
    except (KeyError, TypeError, RecursionError):
        raise DomainError(f"{source} is not valid GeoJSON: a geometry is malformed") from None
    if not any(parts):
        raise DomainError(f"{source} holds no Polygon or MultiPolygon, so the domain is empty")
    return [part for part in parts if part]


def _collect(node: Any) -> list[Any]:
    match node.get("type") if isinstance(node, Mapping) else None:
        case "Polygon":
            return [node["coordinates"]]
        case "MultiPolygon":
            return list(node["coordinates"])
        case "Feature":
            return _collect(node["geometry"])
        case "FeatureCollection":
            return [part for feature in node["features"] for part in _collect(feature)]
        case "GeometryCollection":
            return [part for geometry in node["geometries"] for part in _collect(geometry)]
    return []
