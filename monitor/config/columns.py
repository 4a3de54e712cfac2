"""A source's `columns`: the heading of each role."""

from typing import Annotated, Literal, Self, get_args

from pydantic import Field, model_validator

from monitor.config.settings import Settings

MeasureName = Literal["cases", "deaths", "recovered", "imported"]
MEASURES = get_args(MeasureName)


class Columns(Settings):
    """The heading of each role."""

    date: str | None = None
    year: str | None = None
    week: str | None = None
    month: str | None = None
    reported: str | None = None
    disease: str | None = None
    region: str | None = None
    cases: str | Annotated[tuple[str, ...], Field(min_length=1)] | None = None
    deaths: str | None = None
    recovered: str | None = None
    population: str | None = None
    imported: str | None = None
    coverage: str | None = None
    parent: str | None = None
    group: str | None = None
    tests: str | None = None
    id: str | None = None

    @property
    def named(self) -> dict[str, str]:
        """The heading of each role that has one. A list's columns are the roles "cases 0", "cases 1" and so on."""
        named = self.model_dump(exclude_none=True)
        if isinstance(self.cases, tuple):
            named |= {f"cases {index}": name for index, name in enumerate(named.pop("cases"))}
        return named

    @model_validator(mode="after")
    def _check_combination(self) -> Self:
        if bool(self.year) != bool(self.week or self.month) or (self.year and self.date) or (self.week and self.month):
            raise ValueError("give either `date`, or both `year` and `week`, or both `year` and `month`")
        if isinstance(self.cases, tuple) and len(set(self.cases)) < len(self.cases):
            raise ValueError("`cases` names a column twice")
        return self
