"""Writing a first config: the commented example, or one that fits a given file."""

from collections.abc import Callable, Iterator
from pathlib import Path
from urllib.parse import urlsplit

from monitor.clock import Clock
from monitor.commands.check import Remark
from monitor.config.limits import Limits
from monitor.config.source import Source
from monitor.errors import ConfigError, MonitorError, SourceError, listing
from monitor.model.days import iso
from monitor.model.disease import DISEASES
from monitor.pipeline.reading import OLD_AFTER_DAYS, describe_source, last_counted
from monitor.report import files
from monitor.sources.feeds.recognising import known_feed
from monitor.sources.fetch import Fetcher, File
from monitor.sources.formats.opening import open_sheets
from monitor.sources.guessing.guess import guess_keys, why_undated
from monitor.sources.guessing.result import Doubt, Guess, toml_value
from monitor.sources.guessing.survey import survey_of
from monitor.sources.guessing.words import diseases_in
from monitor.sources.readers import read_source
from monitor.sources.scratch import private_folder
from monitor.support.urls import is_url
from monitor.wording.templates import render


def write_example(path: Path) -> None:
    _require_new(path)
    files.write(path, render("config.toml", source=None))


def write_for(location: str, path: Path, clock: Clock, ask: Callable[[Doubt], str] | None = None) -> list[Remark]:
    """Write a config that reads `location`. If reading fails, write nothing, unless a doubt could be the cause."""
    _require_new(path)
    place = location if is_url(location) else str(Path(location).expanduser().resolve())
    file_name = Path(urlsplit(place).path).name
    name = file_name.partition(".")[0] or "cases"
    with private_folder() as cache:
        fetcher = Fetcher(cache, Limits(), clock)
        guess = _recognise(fetcher.get(place), fetcher.limits, ask)
        _assume_disease(guess, f"{place.rpartition('/')[0].rpartition('/')[2]} {file_name}")
        source = Source.model_validate({"name": name, "location": place, **guess.keys})
        today = clock.now().date()
        as_of = ""
        understood: list[str] = []
        try:
            release = read_source(source, cache, fetcher.limits, clock)
            understood = list(describe_source(source, release, today))
        except SourceError as error:
            if not guess.doubts:
                raise
            problems = [str(error)]
        else:
            problems = release.all_problems()[:3]
            newest = last_counted(release, today.toordinal())
            if today.toordinal() - newest > OLD_AFTER_DAYS:
                as_of = f" --as-of {iso(newest)}"

    written_place = place if is_url(place) else _relative_if_beside(path, Path(place))
    keys = [f"name = {toml_value(name)}", f"location = {toml_value(written_place)}", *_commented_keys(guess)]
    files.write(path, render("config.toml", source="\n".join(keys)))
    lines = [
        f"It is a table with {guess.shape}, read with:",
        *(f"  {line}" for line in guess.lines() or ["the usual column names"]),
        *understood,
        *(f"Check `{key}`: {reason}." for key, reason in guess.reasons.items()),
        *guess.hints,
    ]
    problems += ["\n".join(_question(doubt)) for doubt in guess.doubts]
    option = "" if path == Path("config.toml") else f" -c {path}"
    if problems:
        problems.append(f"Wrote {path}, but it may be wrong. Settle the above, then run `epimonitor check{option}`.")
    else:
        lines.append(f"Wrote {path}. Now run `epimonitor run{as_of}{option}`.")
    return [*lines, *map(MonitorError, problems)]


def _commented_keys(guess: Guess) -> Iterator[str]:
    for doubt in guess.doubts:
        yield from (f"# {line}" for line in _question(doubt))
    for key, line in zip(guess.keys, guess.lines(), strict=True):
        if key in guess.reasons:
            yield f"# A guess: {guess.reasons[key]}."
        yield line
    if "disease" not in guess.keys and "disease" in guess.reasons:
        yield from (f"# {guess.reasons['disease']}.", '# disease = "flu"')
    yield from (f"# {hint}" for hint in guess.hints)


def _question(doubt: Doubt) -> list[str]:
    choices = [f"  {text}" for text in doubt.choice_texts(toml_value)]
    if doubt.left_off:
        choices.append(f"  and {doubt.left_off} more")
    return [f"Choose, under `{doubt.key}`. {doubt.question} The first was taken.", *choices]


def _require_new(path: Path) -> None:
    if path.exists():
        raise ConfigError(f"{path} already exists, and was left as it is. Name another file with -c.")


def _recognise(file: File, limits: Limits, ask: Callable[[Doubt], str] | None) -> Guess:
    """An answer can change the later questions, so each is followed by a new guess."""
    answers: dict[str, str] = {}
    with open_sheets(file, Source(name="file"), limits) as sheets:
        survey = survey_of(sheets)
        while True:
            guess = survey and (known_feed(survey, answers) or guess_keys(survey, answers))
            if not survey or not guess:
                raise SourceError(f"{file.name} {why_undated(survey)}")
            if not ask or not guess.doubts:
                break
            answers[guess.doubts[0].question] = ask(guess.doubts[0])
    if len(sheets) > 1 and survey.sheet.worksheet is not None:
        guess.assume("sheet", survey.sheet.worksheet, "it holds the largest table")
    return guess


def _assume_disease(guess: Guess, file_name: str) -> None:
    """The `where` values and the count's heading are better evidence than the file's name, so they are tried first."""
    if "disease" in guess.keys or "disease" in guess.table("columns"):
        return
    texts = (" ".join(guess.table("where").values()), guess.table("columns").get("cases", ""), guess.subject, file_name)
    diseases = [disease for text in texts for disease in diseases_in(text)]
    if diseases:
        guess.assume("disease", diseases[0], "the file's name or headings mention it. It sets the generation interval")
    elif "kind" in guess.keys:
        guess.reasons["disease"] = "The feed's usual disease is assumed"
    else:
        guess.reasons["disease"] = (
            f"Without it, R assumes COVID-19's generation interval. Choose from {listing(DISEASES)}"
        )


def _relative_if_beside(config: Path, data: Path) -> str:
    """A relative path if the data lie under the config's folder, so that the two can be moved together."""
    folder = config.resolve().parent
    return (data.relative_to(folder) if data.is_relative_to(folder) else data).as_posix()
