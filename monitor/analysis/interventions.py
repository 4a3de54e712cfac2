"""Growth under interventions, and the scenarios that follow from it."""

import numpy as np

from estimators.arrays import floats
from estimators.refusals import NotEstimable
from estimators.trends.interventions import GrowthFit, GrowthLine, Outbreak, Projection, fit_growth, project
from monitor.analysis.figures import figures
from monitor.analysis.job import running_totals
from monitor.config.source import Source
from monitor.errors import listing
from monitor.model.days import iso
from monitor.model.release import Release
from monitor.model.results import Figures, Statistics
from monitor.model.scenario import Course, Scenario

EFFICACIES = (0.25, 0.5, 0.75, 1.0)

SHOWN_DAYS = 120
OWN_COURSE = "own course"


class GrowthModel:
    """Coolabah's model over the regions that have a date under `interventions`."""

    def __init__(self, source: Source, release: Release) -> None:
        self.last = release.newest_day or 0
        self.outbreaks = {}
        settings = source.by_region(source.interventions, release.traits.parents)
        for name, start in source.interventions.items():
            if region := release.regions.get(name):
                first, cases, removed = running_totals(region, self.last)
                people = settings[name].population_of(name) or region.population
                self.outbreaks[name] = Outbreak(cases, removed, start.toordinal() - first, people)
        if unknown := sorted(set(source.interventions) - set(self.outbreaks)):
            raise NotEstimable(f"`interventions` names regions that have no data: {listing(unknown)}")
        self.fit: GrowthFit = fit_growth(self.outbreaks)

    def projections(self, region: str, like: str | None = None) -> dict[str, Projection]:
        """The region's own course, or that and each share of another's efficacy."""
        outbreak, own = self.outbreaks[region], self._line(region)
        courses = {OWN_COURSE: project(outbreak, own)}
        if like:
            courses |= {f"{share:.0%}": project(outbreak, own, self._line(like), share) for share in EFFICACIES}
        return courses

    def course(self, projection: Projection) -> Course:
        peak = None if projection.peak_step is None else iso(self.last + projection.peak_step)
        daily = np.round(projection.daily[:SHOWN_DAYS]).tolist()
        return Course(
            status=projection.status,
            peak_date=peak,
            peak_level=projection.peak_level,
            total=projection.total,
            daily=daily,
        )

    def scenario(self, region: str, like: str) -> Scenario:
        courses = {label: self.course(each) for label, each in self.projections(region, like).items()}
        past = np.diff(floats(self.outbreaks[region].cases))[-SHOWN_DAYS // 3 :].tolist()
        return Scenario(region=region, like=like, last=iso(self.last), past=past, courses=courses, caution=self.caution)

    @property
    def caution(self) -> str | None:
        return None if self.fit.status == "ok" else self.fit.status

    def _line(self, region: str) -> GrowthLine:
        if region not in self.fit.regions:
            raise NotEstimable(f"{region} has too few days past its first 100 cases")
        return self.fit.regions[region]


def scenario_statistics(scenario: Scenario) -> Statistics:
    return {
        f"like {scenario.like} at {label}": course_figures(course)
        for label, course in scenario.courses.items()
        if label != OWN_COURSE
    }


def course_figures(course: Course) -> Figures:
    return figures({name: value for name, value in vars(course).items() if name != "daily"})
