"""The files in a release's folder."""

import hashlib
import json
import lzma
import sqlite3
from contextlib import closing
from pathlib import Path

from tests.releases.installation import Installation

HERE = Path(__file__).parent
DATABASE, EXPORTS, COUNTS = "simulated-database.sql.xz", "simulated-exports.json.xz", "simulated-cases.csv.xz"
HISTORY, INTERFACE, CONFIG, FULL_CONFIG = "history.json", "interface.json", "config.toml", "full-config.toml"


class Recording:
    def __init__(self, name):
        self.name, self.folder = name, HERE / name

    def read(self, name):
        content = (self.folder / name).read_bytes()
        text = (lzma.decompress(content) if name.endswith(".xz") else content).decode()
        return json.loads(text) if ".json" in name else text

    def write(self, name, content):
        data = (json.dumps(content, indent=1) + "\n" if ".json" in name else content).encode()
        self.folder.mkdir(exist_ok=True)
        (self.folder / name).write_bytes(lzma.compress(data) if name.endswith(".xz") else data)

    def restore(self, folder, web):
        """The installation as the release left it, on its last day."""
        site = Installation(folder, web, self.read(HISTORY)["days"]["last_run"])
        site.config_path.write_text(self.read(CONFIG), "utf-8")
        site.data.write_text(self.read(COUNTS), "utf-8")
        with closing(sqlite3.connect(site.database)) as db:
            db.executescript(self.read(DATABASE))
            # A reader is known by a hash of their address, and the test's server has another port than the recording's.
            if db.execute("SELECT 1 FROM pragma_table_info('outbox') WHERE name = 'recipient'").fetchone():
                db.execute(
                    "UPDATE outbox SET recipient = ?", [hashlib.sha256(f"{web.url}/hook".encode()).hexdigest()[:12]]
                )
                db.commit()
        return site


def recordings():
    return [Recording(path.parent.name) for path in sorted(HERE.glob(f"*/{HISTORY}"))]
