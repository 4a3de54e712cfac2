"""Trying a config's sources and channels, without storing anything."""

from collections.abc import Iterator

from monitor.alerts import delivery, watchdog
from monitor.alerts.briefings import bare_message
from monitor.alerts.unknown_regions import unknown_regions
from monitor.clock import Clock
from monitor.config.diseases import DiseaseTables
from monitor.config.source import Source
from monitor.config.tables import Config
from monitor.errors import MonitorError, SourceError
from monitor.model.alert import Alert
from monitor.model.disease import is_same_disease
from monitor.model.release import Release
from monitor.pipeline.reading import describe_source
from monitor.sources.formats.geojson import read_features
from monitor.sources.readers import read_once
from monitor.wording.labels import unmatched_in_channel, unmatched_table
from monitor.wording.operations import TEST_MESSAGE
from monitor.wording.text import plural

Remark = str | MonitorError  # what was understood, or a problem


def check(config: Config, clock: Clock, *, send: bool) -> Iterator[Remark]:
    labels: list[str] = []
    regions: dict[str, set[str]] = {}
    all_read = True
    for source in config.sources:
        try:
            release = read_once(source, config.limits, clock)
            labels += _labels(source, release)
            releases = release.diseases.values() or [release]
            regions[source.name] = {name for each in releases for name in (*each.regions, *each.problems)}
            yield from (SourceError(f"Source '{source.name}': {problem}") for problem in release.all_problems())
            yield from describe_source(source, release, config.today(clock))
            if source.boundaries:
                yield f"  Its `boundaries` hold {plural(len(read_features(source.boundaries)), 'shape')}."
        except SourceError as error:
            all_read = False
            yield SourceError(f"Source '{source.name}' failed. {error}")
    if all_read:
        yield from _unmatched(config, labels)
    yield from (f"Warning: {each.text}" for each in unknown_regions(config, regions))
    if not config.channels:
        yield "There are no channels, so alerts will appear only in the report."
    if send:
        yield from _send_tests(config, clock)
        if config.heartbeat.url:
            problem = watchdog.ping_heartbeat(config, healthy=True)
            yield MonitorError(problem) if problem else "The heartbeat was accepted."


def _labels(source: Source, release: Release) -> list[str]:
    if source.is_list:
        return [*release.diseases, *release.problems]
    return list(filter(None, [source.disease or release.any_series.key.disease.name]))


def _unmatched(config: Config, labels: list[str]) -> Iterator[str]:
    """A misspelt name would otherwise leave a threshold unset, or a channel silent."""
    tables = DiseaseTables(config.diseases)
    used = [tables.settings_for(label) for label in labels]
    for name, table in config.diseases.items():
        if not any(each is table for each in used):
            yield unmatched_table(name, labels)
    for channel in config.channels:
        for name in channel.diseases or ():
            if not any(is_same_disease(name, label) for label in labels):
                yield unmatched_in_channel(channel.name, name, labels)


def _send_tests(config: Config, clock: Clock) -> Iterator[Remark]:
    test = Alert("test", config.today(clock).isoformat(), TEST_MESSAGE, id=f"test-{clock.now():%Y%m%d%H%M%S}")
    for channel in config.channels:
        failures = delivery.send(channel, bare_message(config, [test], clock.now()), channel.addresses)
        for reason in sorted({failure.reason for failure in failures.values()}):
            yield MonitorError(f"Channel '{channel.name}' failed: {config.redact(reason)}.")
        if not failures:
            yield f"Channel '{channel.name}' accepted a test message."
