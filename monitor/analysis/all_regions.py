"""The step that sees all of a source's regions at once, after each has been analysed alone."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

from estimators.forecasting.task import TrackRecord
from estimators.refusals import NotEstimable
from monitor.analysis.cross_section import joint_tests, residual_panel
from monitor.analysis.figures import figures
from monitor.analysis.future import with_futures
from monitor.analysis.interventions import OWN_COURSE, GrowthModel, course_figures, scenario_statistics
from monitor.analysis.job import Job
from monitor.analysis.levels import with_level
from monitor.analysis.planning import with_planning
from monitor.analysis.rates import as_rates, most_possible
from monitor.analysis.region import Analysed
from monitor.config.source import Source
from monitor.model.forecast import OneStepError
from monitor.model.places import known_populations
from monitor.model.reason import Reason
from monitor.model.release import Release
from monitor.model.results import Figures, SourceFindings, SourceResults, Statistics
from monitor.model.scenario import NoScenario, Scenario


def analyse_together(
    known: Release,
    jobs: Sequence[Job],
    regions: Mapping[str, Analysed],
    errors: Sequence[OneStepError],
    record: TrackRecord,
) -> SourceResults:
    """`errors` are those of the source's recent forecasts, and `record` that of the weekly ensemble's members."""
    source = jobs[0].source
    tests, check = joint_tests(errors)
    results = with_futures(jobs, regions, known.traits, record)
    for name, each in regions.items():
        if each.scale:
            results[name] = as_rates(results[name], each.scale, most_possible(known.regions[name], known.traits))
    people = known_populations({name: region.code for name, region in known.regions.items()}, source.kind)
    together = SourceResults(
        regions={
            job.name: with_level(with_planning(results[job.name], job), job, job.population or people.get(job.name))
            for job in jobs
        },
        findings=SourceFindings(check),
        statistics=tests if known.traits.rate else {"residual_panel": residual_panel(known)} | tests,
        projections={},
    )
    return _with_growth(together, source, known) if source.interventions else together


def _with_growth(together: SourceResults, source: Source, known: Release) -> SourceResults:
    scenarios: list[Scenario | NoScenario] = []
    projections: dict[str, Statistics] = {}
    try:
        model = GrowthModel(source, known)
    except NotEstimable as refusal:
        caution: str | None = str(refusal)
        growth: Figures = {"status": caution}
        scenarios += [NoScenario(pair.region, pair.like, Reason.refused(refusal)) for pair in source.scenarios]
    else:
        caution, growth = model.caution, {"status": model.fit.status, **figures(model.fit.average)}
        for name, line in model.fit.regions.items():
            own = model.course(model.projections(name)[OWN_COURSE])
            projections[name] = {"growth": figures(line) | course_figures(own)}
        for pair in source.scenarios:
            try:
                scenarios.append(scenario := model.scenario(pair.region, pair.like))
                projections[pair.region] |= scenario_statistics(scenario)
            except NotEstimable as refusal:
                scenarios.append(NoScenario(pair.region, pair.like, Reason.refused(refusal)))
    return replace(
        together,
        findings=replace(together.findings, growth_caution=caution, scenarios=tuple(scenarios)),
        statistics=together.statistics | {"growth": growth},
        projections=projections,
    )
