"""A source that lists several diseases. It is read once, and each disease is then followed as a source of its own.

What goes wrong with the whole list is told once, under the list's name.
"""

from dataclasses import replace

import numpy as np

from monitor.config.source import Source
from monitor.errors import Refused, SourceError
from monitor.model.release import Release
from monitor.pipeline import meaning
from monitor.pipeline.day import Day
from monitor.pipeline.pull import CatchUp, cache_folder, pull, report_failure, take
from monitor.sources.readers import read_source
from monitor.store import regions, sources
from monitor.store.observations import Counts
from monitor.wording import operations


def pull_all(day: Day, source: Source, *, accept: bool, catch_up: CatchUp | None) -> list[tuple[Source, Release]]:
    """What is now known of each of a list's diseases, or of any other source."""
    if not source.is_list:
        return [(source, pull(day, source, accept=accept, catch_up=catch_up))]
    day.progress(f"Reading {source.name}", 0, 1)
    stored = sources.members(day.db, source)
    try:
        whole = read_list(day, source)
        if not any((each.first_day or 0) <= day.number for each in whole.diseases.values()):
            raise SourceError(operations.NO_ROWS_YET.format(day.as_of))
    except SourceError as error:
        report_failure(day, source, "", error, refused=False)
        return [(member, _as_stored(day, member)) for member in stored]

    failures = {label: SourceError(problem) for label, problem in whole.problems.items()}
    known = []
    for label in sorted({*whole.diseases, *(member.disease or "" for member in stored)}):
        member = source.of_disease(label)
        read = whole.diseases.get(label) or (None if label in failures else _without_cases(day, member, whole))
        if read is None or (read.first_day or 0) > day.number:
            known.append((member, _as_stored(day, member)))
            continue
        release, failure = take(day, member, accept=accept, catch_up=catch_up, read=read)
        known.append((member, release))
        if failure:
            failures[label] = failure
    problem = operations.diseases_failed({label: str(error) for label, error in failures.items()})
    report_failure(day, source, "", problem, refused=any(isinstance(each, Refused) for each in failures.values()))
    day.progress(f"Reading {source.name}", 1, 1)
    return known


def read_list(day: Day, source: Source) -> Release:
    """The list's release, which holds one for each disease, with regions and diseases spelt as already stored."""
    members = sources.members(day.db, source)
    names = dict.fromkeys(name for member in members for name in regions.of_source(day.db, member.name))
    knowing = source.knowing(names, (member.disease or "" for member in members))
    return read_source(knowing, cache_folder(day.config), day.config.limits, day.clock)


def _as_stored(day: Day, member: Source) -> Release:
    return Counts(day.db, member, day.number).known() if meaning.is_settled(day, member) else Release({})


def _without_cases(day: Day, member: Source, whole: Release) -> Release | None:
    """Where a zero has no row, a disease that the list no longer names has had no case in its span."""
    like = next(iter(whole.diseases.values()))
    known = _as_stored(day, member) if like.sparse else Release({})
    first = like.any_series.days[:1]
    zeros = {
        name: series.with_figures(first, dict.fromkeys(series.measures, np.zeros(1)))
        for name, series in known.regions.items()
    }
    return replace(like, regions=zeros, parents=known.parents, problems={}) if zeros else None
