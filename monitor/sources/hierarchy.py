"""Which region each is a part of: as the config and the columns say, or as the names and figures show."""

from collections import defaultdict
from dataclasses import replace

import numpy as np

from monitor.config.source import Source
from monitor.errors import SourceError, suggestion
from monitor.model.places import known_populations, national_total
from monitor.model.release import Region, Release
from monitor.sources.sums import sum_of

COMPARED_ROWS, FEWEST_ROWS, FEWEST_CASES = 60, 3, 30
NEAR, MOSTLY = 0.02, 0.85  # a sum is within this share of its parts, on so many of its dates


def with_parents(release: Release, source: Source) -> Release:
    """A parent that the data lack becomes the sum of its parts."""
    parents = dict(release.traits.parents)
    release = _with_sums(release, parents, source)
    tops = {name: region for name, region in release.regions.items() if name not in parents}
    if source.total:
        parents |= dict.fromkeys(
            (tops.keys() | release.problems.keys()) - parents.keys() - {source.total}, source.total
        )
        release = _with_sums(release, parents, source)
    elif found := national_total(tops) or _plain_sum(tops, release):
        parents |= dict.fromkeys(found[1], found[0])
    if source.adds_regions and source.regions:
        release = _selected(release, source)
    kept = {name: parents[name] for name in release.regions if parents.get(name) in release.regions}
    return replace(release, regions=dict(sorted(release.regions.items())), traits=replace(release.traits, parents=kept))


def _with_sums(release: Release, parents: dict[str, str], source: Source) -> Release:
    """From the smallest regions up. A sum that lacked an unreadable part would pass for a fall, so it fails too."""
    regions, problems, traits = dict(release.regions), dict(release.problems), release.traits
    people = known_populations({name: each.code for name, each in regions.items()}, source.kind)
    parts: dict[str, list[str]] = defaultdict(list)
    for name, parent in sorted(parents.items()):
        parts[parent].append(name)

    all_groups, settings = source.groups_among(regions, parents), source.by_region([*regions, *parts], parents)
    for parent, names in parts.items():  # one figure in every group's rows is the region's own
        groups = [name for name in names if name in all_groups]
        if len(groups) > 1 and len(figures := {regions[name].population for name in groups}) == 1 and all(figures):
            people[parent] = figures.pop() or 0
            regions |= {name: replace(regions[name], population=None) for name in groups}

    def peopled(name: str) -> Region:
        own = regions[name]
        return replace(own, population=settings[name].population_of(name) or own.population or people.get(name))

    lacking, unweighed = parts.keys() - regions.keys() - problems.keys(), []
    for parent in sorted(lacking, key=lambda name: (-len(_ancestors(name, parents)), name)):
        known = {name: peopled(name) for name in parts[parent] if name in regions}
        if failed := next((name for name in parts[parent] if name in problems), None):
            problems[parent] = f"{parent} is the sum of its parts, and {failed} could not be read."
        elif known and (found := sum_of(parent, known, release)):
            regions[parent] = replace(found[0], population=found[0].population or people.get(parent))
            traits = replace(traits, absences=(*traits.absences, *found[1]))
        else:
            unweighed.append(parent)
    if unweighed:
        note = f"Rates cannot be added up without a `population` for each part, so there is no '{unweighed[-1]}'."
        traits = replace(traits, notes=tuple(dict.fromkeys((*traits.notes, note))))
    return replace(release, regions=regions, problems=problems, traits=traits)


def _ancestors(name: str, parents: dict[str, str]) -> list[str]:
    found: list[str] = []
    while name in parents:
        if (name := parents[name]) in found:
            raise SourceError(f"'{name}' is given as a part of itself. Correct the column under `columns.parent`.")
        found.append(name)
    return found


def _plain_sum(regions: dict[str, Region], release: Release) -> tuple[str, list[str]] | None:
    if len(regions) < 3 or (release.traits.rate and not release.traits.stock):
        return None
    largest, *others = replace(release, regions=regions).by_size()
    own = regions[largest].measures["cases"].present()
    days, whole = own.days[-COMPARED_ROWS:], own.values[-COMPARED_ROWS:]
    parts = np.sum([regions[name].measures["cases"].at(days, 0) for name in others], axis=0)
    agree = (np.abs(parts - whole) <= NEAR * whole)[whole > 0]
    return (
        (largest, others)
        if len(agree) >= FEWEST_ROWS and whole.sum() >= FEWEST_CASES and agree.mean() >= MOSTLY
        else None
    )


def _selected(release: Release, source: Source) -> Release:
    """Sums are of all their parts, so `regions` is applied after them. The reader has matched its names and codes."""
    names = release.regions.keys() | release.problems.keys()
    regions = {name: region for name, region in release.regions.items() if source.watches(name)}
    problems = {name: problem for name, problem in release.problems.items() if source.watches(name)}
    for name in sorted(set(map(source.canonical, source.regions or ())) - names):
        problems[name] = f"The source has no region '{name}'.{suggestion(name, names)} Correct it under `regions`."
    if not regions:
        raise SourceError(next(iter(problems.values())))
    return replace(release, regions=regions, problems=problems)
