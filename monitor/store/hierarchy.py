"""Which region each is a part of."""

from monitor.model.places import national_total
from monitor.store import observations
from monitor.store.database import Connection


def parents(db: Connection, source: str) -> dict[str, str]:
    """By name, for the regions that have one."""
    names = observations.region_ids(db, source)
    total = national_total(names)
    return {name: total for name in names if total and name != total}
