"""A region's line in the overview."""

from monitor.model.snapshot import Snapshot

Row = Snapshot
