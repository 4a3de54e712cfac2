"""The sets of regions that a scan for clusters tries."""

from collections.abc import Hashable, Iterable, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy.sparse import csr_array
from scipy.spatial import KDTree

from estimators.arrays import floats

ZONE_SIZES = (2, 3, 5, 8, 12, 20)
SMALL_ZONE = 5
NEIGHBOUR_AFFECTED = 0.5  # the probability that an outbreak in a zone reaches one of its regions
SIBLING_AFFECTED = 0.3  # lower, since siblings lie further apart


@dataclass(frozen=True)
class Zones:
    members: csr_array  # (zones, regions)
    affected: float

    def beside(self, region: int) -> set[int]:
        """The regions with which it shares a small zone, or else its smallest one."""
        own = self.members[self.members[:, [region]].nonzero()[0]]
        sizes = np.diff(own.indptr)
        return set(own[sizes <= max(SMALL_ZONE, sizes.min())].indices.tolist()) if len(sizes) else set()


def nearest_zones(centroids: ArrayLike) -> Zones:
    """Each region with its nearest neighbours. `centroids` are rows of x and y on a flat map.

    A region whose centroid is NaN is in no zone.
    """
    points = floats(centroids).reshape(-1, 2)
    placed = np.flatnonzero(np.isfinite(points).all(axis=1))
    groups = []
    if len(placed) > 1:
        nearest = placed[KDTree(points[placed]).query(points[placed], min(ZONE_SIZES[-1], len(placed)))[1]]
        groups = [row[:size] for row in nearest.tolist() for size in ZONE_SIZES]
    return _zones(groups, len(points), NEIGHBOUR_AFFECTED)


def sibling_zones(parents: Sequence[Hashable | None]) -> Zones:
    """The regions under each parent. A region whose parent is None is in no zone."""
    children: dict[Hashable, list[int]] = {}
    for region, parent in enumerate(parents):
        if parent is not None:
            children.setdefault(parent, []).append(region)
    return _zones(children.values(), len(parents), SIBLING_AFFECTED)


def _zones(groups: Iterable[list[int]], regions: int, affected: float) -> Zones:
    distinct = sorted({tuple(sorted(group)) for group in groups if len(group) > 1})
    members = np.array([region for group in distinct for region in group], dtype=np.int64)
    starts = np.cumsum([0, *map(len, distinct)])
    return Zones(csr_array((np.ones(len(members)), members, starts), shape=(len(distinct), regions)), affected)
