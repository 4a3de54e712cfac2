"""Each model's quantiles."""

import math
from collections.abc import Iterator

import numpy as np

from estimators.arrays import floats
from estimators.forecasting.task import QUANTILE_LEVELS
from monitor.model.forecast import HEADLINE_MODEL, Forecast
from monitor.store.database import Connection, Record
from monitor.store.rows import built
from monitor.store.tables.table import Export, Selection, Table, by_day, columns


def _row(forecast: Forecast) -> Record:
    return vars(forecast) | {"quantiles": forecast.quantiles.astype("<f4").tobytes()}


def read_forecast(row: Record) -> Forecast:
    return built(
        Forecast,
        row,
        quantiles=floats(np.frombuffer(row["quantiles"], "<f4")).round(2 + math.ceil(math.log10(row["scale"] or 1))),
    )


def _forecasts(db: Connection, selection: Selection) -> Iterator[Record]:
    for row in by_day("forecasts", db, selection, by_model=True):
        for level, value in zip(QUANTILE_LEVELS, read_forecast(row).quantiles.tolist(), strict=True):
            yield row | {"quantile": level, "value": value}


TABLE = Table(
    name="forecasts",
    rows=lambda results: map(_row, results.forecasts),
    pruned=f"model != '{HEADLINE_MODEL}'",
    exports={
        "forecasts": Export(
            columns("measure as_of model target_start target_end quantile value horizon_days code"), _forecasts
        )
    },
)
