from monitor.clock import Clock
from monitor.config.limits import Limits
from monitor.config.source import Source
from monitor.pipeline.names import close_names
from monitor.sources.readers import read_once


def test_two_known_states_are_never_taken_for_one_but_a_misspelt_one_is(tmp_path):
    names = ["KANSAS", "KANSAS", "ARKANSAS", "Nebraska", "Nebraska", "Nebrasca"]
    rows = [f"2026-01-0{day},{name},4" for day, name in enumerate(names, 1)]
    path = tmp_path / "cases.csv"
    path.write_text("\n".join(["date,region,cases", *rows, "2026-01-07,KANSAS,4", ""]))
    release = read_once(Source(name="states", location=str(path)), Limits(), Clock())
    assert {frozenset(pair) for pair in close_names(release, release.regions)} == {frozenset(["Nebraska", "Nebrasca"])}
