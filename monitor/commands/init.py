"""Writing a first config: the commented example, or one that fits a given file."""

import tempfile
from pathlib import Path
from urllib.parse import urlsplit

from monitor.clock import Clock
from monitor.config.limits import Limits
from monitor.config.source import Source
from monitor.errors import ConfigError, SourceError, listing
from monitor.model.days import iso
from monitor.model.disease import GENERATION_INTERVALS
from monitor.pipeline.reading import describe_source
from monitor.report import files
from monitor.sources.fetch import Fetcher, File
from monitor.sources.formats.opening import open_sheets
from monitor.sources.guessing.guess import Guess, disease_in, guess, toml_value
from monitor.sources.guessing.survey import survey
from monitor.sources.readers import known_feed, read_source
from monitor.support.rendering import render
from monitor.support.urls import is_url

OLD_AFTER_DAYS = 17  # data this old would be called stale today


def write_example(path: Path) -> None:
    _require_new(path)
    files.write(path, render("config.toml", source=None))


def write_for(location: str, path: Path, clock: Clock) -> list[str]:
    """Returns what was understood, and what was guessed. Nothing is written unless the file can then be read."""
    _require_new(path)
    place = location if is_url(location) else str(Path(location).expanduser().resolve())
    file_name = Path(urlsplit(place).path).name
    with tempfile.TemporaryDirectory() as cache:
        fetcher = Fetcher(Path(cache), Limits(), clock)
        found, headings = _recognise(fetcher.get(place), fetcher.limits)
        _suppose_disease(found, f"{place.rpartition('/')[0].rpartition('/')[2]} {file_name} {headings}")
        name = file_name.partition(".")[0] or "cases"
        source = Source.model_validate({"name": name, "location": place, **found.keys})
        release = read_source(source, Path(cache), fetcher.limits, clock)

    today = clock.now().date()
    understood = list(describe_source(source, release, today))
    lines = [
        f"name = {toml_value(name)}",
        f"location = {toml_value(place if is_url(place) else _beside(path, Path(place)))}",
    ]
    for key, line in zip(found.keys, found.lines(), strict=True):
        lines += [f"# A guess: {found.reasons[key]}.", line] if key in found.reasons else [line]
    if "disease" not in found.keys:
        lines += [f"# {found.reasons['disease']}.", '# disease = "flu"']
    files.write(path, render("config.toml", source="\n".join(lines)))

    newest = release.until(today.toordinal()).traits.counted_to or release.newest_day or 0
    as_of = f" --as-of {iso(newest)}" if today.toordinal() - newest > OLD_AFTER_DAYS else ""
    option = "" if path == Path("config.toml") else f" -c {path}"
    return [
        f"It is a table with {found.shape}, read with:",
        *(f"  {line}" for line in found.lines() or ["the usual column names"]),
        *understood,
        *(f"Check `{key}`: {reason}." for key, reason in found.reasons.items()),
        *(f"Left out: {problem}" for problem in list(release.problems.values())[:3]),
        f"Wrote {path}. Now run `epimonitor run{as_of}{option}`.",
    ]


def _require_new(path: Path) -> None:
    if path.exists():
        raise ConfigError(f"{path} already exists, and was left as it is. Name another file with -c.")


def _recognise(file: File, limits: Limits) -> tuple[Guess, str]:
    """Also returns the words in the file that may name its disease."""
    with open_sheets(file, Source(name="file"), limits) as sheets:
        looked = survey(sheets)
        if looked and (kind := known_feed(looked.headings)):
            return Guess(f"the columns of the `{kind}` feed", {"kind": kind}), ""
        if not looked or not (found := guess(looked)):
            raise SourceError(
                f"{file.name} has no row of headings above a column of dates or weeks. Add one, such as `date,cases`, "
                "or run `epimonitor init` and name the columns yourself."
            )
        if len(sheets) > 1 and looked.sheet.delimiter is None:
            found.suppose("sheet", looked.sheet.name.rpartition(", sheet '")[2][:-1], "it holds the largest table")
        columns = found.keys.get("columns")
        return found, columns.get("cases", "") if isinstance(columns, dict) else ""


def _suppose_disease(found: Guess, words: str) -> None:
    if disease := disease_in(words):
        found.suppose("disease", disease, "the file's name or headings mention it. It sets the generation interval")
    elif "kind" in found.keys:
        found.reasons["disease"] = "The feed's usual disease is assumed"
    else:
        found.reasons["disease"] = (
            f"COVID-19 is assumed, and R depends on it. Choose from {listing(GENERATION_INTERVALS)}"
        )


def _beside(config: Path, data: Path) -> str:
    """A relative path if the data lie under the config's folder, so that the two can be moved together."""
    folder = config.resolve().parent
    return (data.relative_to(folder) if data.is_relative_to(folder) else data).as_posix()
