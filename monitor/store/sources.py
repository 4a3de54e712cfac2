"""What each stored source stands for. `status` reads this, so nothing here may load numpy.

Each disease of a list is stored as a source of its own, under a name that only this table explains.
"""

from typing import NamedTuple

from monitor.config.source import Source
from monitor.config.tables import Config
from monitor.store.database import Connection


class Origin(NamedTuple):
    """The source's name in the config, and the disease as that source writes it."""

    source: str
    disease: str


def record(db: Connection, source: Source, disease: str) -> None:
    """`disease` is the one that its feed gives, for a source that names none."""
    origin = Origin(source.configured_name, source.disease or disease)
    if origin != origin_of(db, source.name) or not origin.disease:
        db.insert("sources", [{"name": source.name, "configured": origin.source, "disease": origin.disease}])


def origin_of(db: Connection, name: str) -> Origin:
    row = db.execute("SELECT configured, disease FROM sources WHERE name = ?", [name]).fetchone()
    return Origin(*row) if row else Origin(name, "")


def members(db: Connection, source: Source) -> list[Source]:
    """Each stored disease of a list, or any other source itself."""
    if not source.is_list:
        return [source]
    sql = "SELECT disease FROM sources WHERE configured = ? AND name != configured ORDER BY disease"
    labels = (label for (label,) in db.execute(sql, [source.name]))
    return [source.of_disease(label) for label in labels if source.label_for(label) == label]


def followed(db: Connection, config: Config) -> list[Source]:
    return [member for source in config.sources for member in members(db, source)]
