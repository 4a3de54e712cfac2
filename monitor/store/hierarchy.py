"""Which region each is a part of."""

from monitor.model.places import national_total
from monitor.store import observations
from monitor.store.database import Connection


def parents(db: Connection, source: str) -> dict[str, str]:
    """By name, for the regions that have one."""
    names, stored = observations.region_ids(db, source), observations.traits(db, source).parents
    if not stored and (found := national_total(names)):  # as in a database that an earlier release last wrote to
        stored = dict.fromkeys(found[1], found[0])
    return {name: parent for name, parent in stored.items() if name in names and parent in names}
