"""A trial of a source, for `check` and `init`: what was understood of it, and any warnings."""

from collections import defaultdict
from collections.abc import Iterator
from datetime import date

import numpy as np

from estimators.constants import WEEK, YEAR
from monitor.analysis.job import Job
from monitor.analysis.region import analyse
from monitor.clean.plausibility import screened
from monitor.config.source import Source
from monitor.errors import SourceError
from monitor.model.days import iso
from monitor.model.disease import looks_like_diseases
from monitor.model.estimate import NoEstimate
from monitor.model.release import Release
from monitor.model.series import Series, rows_between
from monitor.pipeline.names import close_names
from monitor.pipeline.prepare import prepared
from monitor.wording import operations
from monitor.wording.labels import labels_text, regions_like_diseases, stopped_text, unknown_disease
from monitor.wording.notices import notice_text
from monitor.wording.sources import LATER_ROWS, NO_R, OLD_LIST, WARNING, description, list_description

CURRENT_DAYS = 14
OLD_AFTER_DAYS = 17  # data this old would be called stale today
ESTIMATED_REGIONS = 5
SCREENED_REGIONS = 30  # the largest, which stand for the others


def describe_source(source: Source, release: Release, today: date) -> Iterator[str]:
    return _describe_list(source, release, today) if source.is_list else _describe_one(source, release, today)


def _describe_list(source: Source, listed: Release, today: date) -> Iterator[str]:
    ends = {label: each.newest_day for label, each in listed.diseases.items() if each.newest_day}
    if not ends:
        raise SourceError("Every count is empty. Check that `columns` names the right one.")
    newest = max(ends.values())
    last = last_counted(listed, today.toordinal()) or newest
    # The commonest disease of late stands for the table.
    recent = {label: _cases_since(listed.diseases[label], last - YEAR * WEEK, last) for label in ends}
    known = listed.diseases[max(recent, key=recent.__getitem__)].until(last)
    yield from list_description(source.name, listed, known, last)
    yield from labels_text({label: each.any_series.key.disease for label, each in listed.diseases.items()})
    stopped = {label: end for label, end in ends.items() if end < last - OLD_AFTER_DAYS and not listed.sparse}
    if stopped:
        yield stopped_text(stopped)
    if newest > today.toordinal() >= last:
        yield LATER_ROWS.format(iso(newest))
    pairs = close_names(known, known.regions)
    if pairs:
        yield WARNING.format(source=source.name, text=operations.close_names(pairs))
    if listed.line_list and today.toordinal() - last > OLD_AFTER_DAYS:
        yield WARNING.format(source=source.name, text=OLD_LIST.format(iso(last), today.toordinal() - last))


def _cases_since(release: Release, first: int, last: int) -> tuple[bool, float]:
    """As a key to sort by, after whether it has any figure then."""
    figures = np.concatenate([each.values[rows_between(each.days, first, last)] for each in release.regions.values()])
    return bool(np.isfinite(figures).any()), float(np.nansum(figures))


def _describe_one(source: Source, release: Release, today: date) -> Iterator[str]:
    known = release.until(today.toordinal())
    known = known if known.regions else release.until(release.newest_day or 0)
    if known.newest_day is None:
        raise SourceError("Every count is empty. Check that `columns` names the right one.")
    last = last_counted(release, today.toordinal()) or known.newest_day
    largest = [known.regions[name].between(0, last) for name in known.by_size()]
    # A region that has stopped reporting says nothing of how the source stands today.
    largest.sort(key=lambda series: not len(series.between(last - CURRENT_DAYS, last).present()))
    yield from description(known, largest, last)
    if (release.newest_day or 0) > today.toordinal() >= (known.first_day or 0):
        yield LATER_ROWS.format(iso(release.newest_day or 0))
    # As of the day after the last count, so that an old file is not merely stale.
    ready = prepared(source, release.until(last), last + 1).regions
    warnings = _warnings(Job(source=source, day=last + 1), [ready[each.key.region] for each in largest])
    pairs = close_names(known, known.regions)
    if pairs:
        warnings.insert(0, operations.close_names(pairs))
    if looks_like_diseases(known.regions) and len(known.regions) > 1:
        warnings.insert(0, regions_like_diseases(source.columns.region))
    if source.disease and not known.any_series.key.disease.is_known:
        warnings.insert(0, unknown_disease(source.disease))
    if known.line_list and today.toordinal() - last > OLD_AFTER_DAYS:
        warnings.insert(0, OLD_LIST.format(iso(last), today.toordinal() - last))
    for text in warnings:
        yield WARNING.format(source=source.name, text=text)


def last_counted(release: Release, today: int) -> int:
    """The last day by `today` that the rows themselves speak of, before any zeros that are added. 0 if none."""
    if release.timeline:
        known = release.timeline.until(today)
        return int(max(known.days.max(initial=0), known.reported.max(initial=0)))
    return max((each.until(today).newest_day or 0 for each in release.diseases.values() or [release]), default=0)


def _warnings(job: Job, largest: list[Series]) -> list[str]:
    tried = largest[:SCREENED_REGIONS]
    noticed = defaultdict(list)
    for series in tried:
        notice = screened(series, job.source)[1] if len(series.present()) else None
        if notice:
            noticed[notice].append(series.key.region)
    if noticed:
        return [notice_text(notice, names, len(tried)) for notice, names in noticed.items()]
    reasons = []
    for series in largest[:ESTIMATED_REGIONS]:
        estimate = analyse(job, series)[0].assessment.headline_estimate(job.source.reproduction.method)
        if not isinstance(estimate, NoEstimate) or estimate.growth:
            return []
        reasons.append(estimate.reason)
    return [NO_R.format(reasons[0])]
