"""The shapes in a GeoJSON file (RFC 7946)."""

import json
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from estimators.arrays import Floats
from monitor.errors import SourceError
from monitor.support.encoding import detect_encoding

LARGEST_GEOJSON_MB = 100
CURE = "Save it as GeoJSON, with a feature for each region, or correct `boundaries`."


@dataclass(frozen=True)
class Feature:
    """`labels` holds the id and properties, as text. Each ring is rows of x and y. A point is a ring of one row."""

    labels: dict[str, str]
    rings: list[Floats]


def read_features(path: Path) -> list[Feature]:
    """Features that have neither a polygon nor a point are skipped."""
    content = _load_json(path)
    kind = content.get("type") if isinstance(content, dict) else None
    if kind == "Feature":
        content = {"features": [content]}
    elif kind != "FeatureCollection" or not isinstance(content.get("features"), list):
        raise SourceError(f"{path} {'is TopoJSON' if kind == 'Topology' else 'holds no FeatureCollection'}. {CURE}")
    features = []
    for number, feature in enumerate(content["features"], 1):
        try:
            labels = _labels(feature)
            rings = [_points(ring) for ring in _rings(feature["geometry"]) if ring not in (None, [], [[]])]
        except (AttributeError, KeyError, TypeError, ValueError, OverflowError, RecursionError):
            raise SourceError(f"{path}, feature {number}: its geometry or properties cannot be read. {CURE}") from None
        if rings:
            features.append(Feature(labels, rings))
    if not features:
        raise SourceError(f"{path} has no polygon and no point. {CURE}")
    return features


def _load_json(path: Path) -> Any:
    try:
        if path.stat().st_size > LARGEST_GEOJSON_MB * 10**6:
            raise SourceError(f"{path} is over {LARGEST_GEOJSON_MB} MB. Simplify its shapes, in QGIS or mapshaper.")
        return json.loads(path.read_text(detect_encoding(path)))
    except OSError as error:
        raise SourceError(f"{path} cannot be read: {error.strerror}. Correct `boundaries`.") from None
    except UnicodeError:
        raise SourceError(f"{path} is not UTF-8 text, as GeoJSON must be. {CURE}") from None
    except json.JSONDecodeError as error:
        raise SourceError(f"{path}, line {error.lineno}, column {error.colno}: this is not JSON. {CURE}") from None
    except (RecursionError, ValueError):
        raise SourceError(f"{path} is nested too deeply, or holds too long a number. {CURE}") from None


def _labels(feature: Any) -> dict[str, str]:
    properties = feature.get("properties") or {}
    labels = {"id": feature.get("id")} | {f".{key}": value for key, value in properties.items()}
    return {key: str(value).removesuffix(".0") for key, value in labels.items() if type(value) in (str, int, float)}


def _rings(geometry: Any) -> Iterator[Any]:
    if geometry is None:
        return
    for member in geometry.get("geometries", ()):
        yield from _rings(member)
    match geometry["type"]:
        case "Point":
            yield [geometry["coordinates"]]
        case "MultiPoint":
            yield from ([point] for point in geometry["coordinates"])
        case "Polygon":
            yield from geometry["coordinates"]
        case "MultiPolygon":
            yield from (ring for polygon in geometry["coordinates"] for ring in polygon)
        case list() | dict():  # malformed, whereas an unknown name such as LineString is skipped
            raise TypeError


def _points(ring: Any) -> Floats:
    points = np.array([position[:2] for position in ring], dtype=float)  # any position may have an altitude
    if points.shape[1:] != (2,) or not np.isfinite(points).all():
        raise ValueError
    return points
