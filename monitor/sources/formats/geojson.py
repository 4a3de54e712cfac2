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

LARGEST = 100_000_000  # bytes
CURE = "Save it as GeoJSON, with a feature for each region, or correct `boundaries`."
_NESTING = {"Point": 0, "MultiPoint": 1, "Polygon": 2, "MultiPolygon": 3}


@dataclass(frozen=True)
class Feature:
    """`labels` are its id and its properties, as text. Each of its `rings` is rows of x and y; a point's has one."""

    labels: dict[str, str]
    rings: list[Floats]


def read_features(path: Path) -> list[Feature]:
    """Those with no area and no point are passed over."""
    content = _parsed(path)
    kind = content.get("type") if isinstance(content, dict) else None
    listed = [content] if kind == "Feature" else content.get("features") if kind == "FeatureCollection" else None
    if not isinstance(listed, list):
        raise SourceError(f"{path} {'is TopoJSON' if kind == 'Topology' else 'holds no FeatureCollection'}. {CURE}")
    features = []
    for number, feature in enumerate(listed, 1):
        try:
            labels = {"id": feature.get("id")} | {
                f".{key}": each for key, each in (feature.get("properties") or {}).items()
            }
            texts = {
                key: str(value).removesuffix(".0") for key, value in labels.items() if type(value) in (str, int, float)
            }
            features.append(Feature(texts, list(_rings(feature["geometry"]))))
        except (AttributeError, KeyError, TypeError, ValueError, OverflowError, RecursionError):
            raise SourceError(f"{path}, feature {number}: its geometry or properties cannot be read. {CURE}") from None
    if not (features := [feature for feature in features if feature.rings]):
        raise SourceError(f"{path} has no polygon and no point. {CURE}")
    return features


def _parsed(path: Path) -> Any:
    try:
        if path.stat().st_size > LARGEST:
            raise SourceError(f"{path} is over {LARGEST // 10**6} MB. Simplify its shapes, in QGIS or mapshaper.")
        return json.loads(path.read_text(detect_encoding(path)))
    except OSError as error:
        raise SourceError(f"{path} cannot be read: {error.strerror}. Correct `boundaries`.") from None
    except UnicodeError:
        raise SourceError(f"{path} is not UTF-8 text, as GeoJSON must be. {CURE}") from None
    except json.JSONDecodeError as error:
        raise SourceError(f"{path}, line {error.lineno}, column {error.colno}: this is not JSON. {CURE}") from None
    except (RecursionError, ValueError):
        raise SourceError(f"{path} is nested too deeply, or holds too long a number. {CURE}") from None


def _rings(geometry: Any) -> Iterator[Floats]:
    if geometry is None:
        return
    for member in geometry.get("geometries", ()):
        yield from _rings(member)
    if (nesting := _NESTING.get(geometry["type"])) is None:
        return
    rings = geometry["coordinates"]
    if nesting < 2:
        rings = [[point] for point in (rings if nesting else [rings])]
    for ring in filter(None, [ring for polygon in rings for ring in polygon] if nesting == 3 else rings):
        points = np.array(ring, dtype=float)
        if points.ndim != 2 or points.shape[1] < 2 or not np.isfinite(points[:, :2]).all():
            raise ValueError
        yield points[:, :2]
