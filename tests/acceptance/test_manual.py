"""The manual's commands and examples, as written, on simulated data."""

import os
import re
import socket
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest

from tests.support.site import course, day, noisy

DOCS = Path(__file__).parents[2] / "docs"


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", (DOCS / f"{page}.md").read_text("utf-8"), re.DOTALL)


def test_the_tutorial_ends_with_an_alert_at_its_receiver(tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as free:
        script = "".join(blocks("tutorial", "sh")).replace("8765", str(free.getsockname()[1]))
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    tidy = "trap 'kill $! 2>/dev/null || true' EXIT\n"
    done = subprocess.run(
        ["sh", "-ec", tidy + script], cwd=tmp_path, env=os.environ | {"PATH": path}, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
    assert "71 (1 Feb" in done.stdout and '"r_above"' in (tmp_path / "received.txt").read_text()


@pytest.mark.parametrize(
    ("index", "table"), list(enumerate(["nowcasts", "nowcasts", "alerts", "capacity", "forecasts"]))
)
def test_each_guide_gives_what_it_promises(site, index, table):
    example, counts = blocks("guides", "toml")[index], noisy(course((45, 0), (15, 0.06), level=150))
    headings = example.splitlines()[0].removeprefix("# ").split(",")
    rows = [
        {"date": day(when), "reported": day(when + delay), "cases": count // (1 + delay), "beds": count}
        | {"sites": 20 - 5 * (when > 56), "region": "North", "age": ("young", "old")[delay]}
        for when, count in enumerate(counts)
        for delay in range(1 + bool({"reported", "age"} & set(headings)))
    ]
    pd.DataFrame(rows)[headings].to_csv(site.folder / "data.csv", index=False)
    site.config_path.write_text(example)
    assert site.run(59).problems == []
    assert len({row["region"] for row in site.export(table)}) == (3 if "age" in headings else 1)


def test_the_notebook_example_runs(capsys):
    exec(blocks("library", "py")[0], {})
    assert "rising" in capsys.readouterr().out
