"""Two plain forecasts to measure ours against. Each gives counts by region, period ahead and quantile level."""

import numpy as np
import pandas as pd

from estimators.arrays import Floats
from estimators.forecasting.task import QUANTILE_LEVELS

AHEAD = (1, 2, 3, 4)


def no_change(past: pd.DataFrame, year: int) -> Floats:
    """The last count, spread by the last two years' changes (or 36 months'), each taken both ways."""
    latest = past.ffill().iloc[-1].to_numpy()
    spreads = []
    for ahead in AHEAD:
        changes = past.diff(ahead).tail(max(2 * year, 36)).to_numpy()
        spreads.append(np.nanquantile(np.vstack([changes, -changes]), QUANTILE_LEVELS, axis=0).T)
    return np.maximum(latest[:, None, None] + np.stack(spreads, axis=1), 0)


def plain_regression(past: pd.DataFrame, year: int) -> Floats:
    """For each period ahead, a ridge regression of the change in log(1 + count), pooled over the regions."""
    logs = np.log1p(past.interpolate(limit=1, limit_area="inside").ffill(limit=1))
    lags = [round(years * (52.18 if year == 52 else year)) for years in range(1, 11)]

    def usually(table: pd.DataFrame) -> pd.DataFrame:
        return pd.concat([table.shift(lag) for lag in lags]).groupby(level=0).mean()

    smoothed = logs.rolling(5, center=True, min_periods=3).mean() if year == 52 else logs
    level = logs.ewm(halflife=1).mean()
    state = [
        *(logs - logs.ewm(halflife=periods).mean() for periods in (1, 3, 8)),
        logs.diff(),
        level - logs.rolling(year, min_periods=4).mean(),
        usually(smoothed) - level,
        usually(smoothed.diff(2)),
        usually(logs - smoothed),
    ]
    roughness = logs.diff().abs().ewm(halflife=8).mean()
    sizes = np.stack([np.ones(logs.shape), np.exp(-level / 2), roughness.fillna(roughness.mean())], axis=2)
    found = []
    for ahead in AHEAD:
        change = logs.shift(-ahead) - logs
        own = [*state, usually(change), usually(smoothed.shift(-ahead) - smoothed)]
        shared = [each.where(each.isna(), each.mean(axis=1), axis=0) for each in own]
        inputs = np.nan_to_num(np.stack(own + shared, axis=2))
        used = change.notna().to_numpy() & np.isfinite(sizes).all(axis=2)
        used[: min(year, len(logs) // 2)] = False
        changes = _changes(inputs[used], change.to_numpy()[used], sizes[used], inputs[-1], sizes[-1])
        found.append(logs.iloc[-1].to_numpy()[:, None] + changes)
    return np.maximum(np.expm1(np.stack(found, axis=1)), 0)


def _changes(inputs: Floats, changes: Floats, sizes: Floats, inputs_now: Floats, sizes_now: Floats) -> Floats:
    """By region and quantile level. Rows with large errors, or a large expected error, are weighted down."""
    weights = np.ones(len(changes))
    for _ in range(3):
        weighted = inputs.T * weights / weights.mean()
        coefficients = np.linalg.solve(weighted @ inputs + np.eye(inputs.shape[1]), weighted @ changes)
        errors = changes - inputs @ coefficients
        by_size = np.linalg.lstsq(sizes, np.abs(errors), rcond=None)[0]
        least = 0.3 * np.abs(errors).mean()
        scales = np.maximum(sizes @ by_size, least)
        weights = 1 / (scales * np.maximum(np.abs(errors), scales))
    spread = np.outer(np.maximum(sizes_now @ by_size, least), np.quantile(errors / scales, QUANTILE_LEVELS))
    return (inputs_now @ coefficients)[:, None] + spread
