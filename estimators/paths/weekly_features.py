"""What the weekly network reads beside a region's wave: its recent shape, that of all regions, and the time of year."""

import math

import numpy as np

from estimators.arrays import Flags, Floats
from estimators.constants import WEEK, YEAR, YEAR_DAYS

LAGS = 4  # weekly changes
MEMORY_WEEKS = 26  # for the recent high and low
FAR_ABOVE = 0.7  # as a log. A wave this far above all earlier ones has shown that they set it no limit
SEASONS = 4  # earlier years that show what is usual
CHRISTMAS = 358  # the day of the year
AROUND_CHRISTMAS = (-3.5, -2, -1, 0, 1, 2, 3.5)  # weeks
# Christmas changes how often people seek care for these, and for syndromes of many causes, which have no name here.
FEEL_CHRISTMAS = ("covid", "flu", "rsv", "")
SEASONAL = ("flu", "covid")  # their northern year is learnt, and assumed unless the history says otherwise
USUAL = (
    *(f"usual change in {ahead} weeks" for ahead in (1, 2, 4, 8)),
    "usual recent change",
    "usual level",
    "usual weeks to the peak",
    "usual peak",
    "earlier years",
)


def calendar(day: int, shared: Floats, known: Flags, disease: str) -> dict[str, float]:
    """`day` is the middle of the newest week."""
    weeks = ((day - CHRISTMAS + YEAR_DAYS / 2) % YEAR_DAYS - YEAR_DAYS / 2) / WEEK
    holiday = {
        f"Christmas {each:+}": (disease in FEEL_CHRISTMAS) * math.exp(-(((weeks - each) / 0.9) ** 2))
        for each in AROUND_CHRISTMAS
    }
    turn = 2 * math.pi * (weeks - np.arange(len(shared))) / (YEAR_DAYS / WEEK)
    # In the south, the high weeks of the last two years lie opposite the northern winter.
    southern = (
        known[: 2 * YEAR].sum() >= YEAR
        and np.average(np.cos(turn[: 2 * YEAR]), weights=np.exp(shared[: 2 * YEAR]) * known[: 2 * YEAR]) < -0.15
    )
    northern = {name: float(disease == name and not southern) for name in SEASONAL}
    waves = {
        f"{name} {wave.__name__} {harmonic}": northern[name] * wave(harmonic * turn[0])
        for name in SEASONAL
        for harmonic in (1, 2, 4)
        for wave in (math.sin, math.cos)
    }
    return holiday | {f"northern {name}": each for name, each in northern.items()} | waves


def roughness(logs: Floats) -> Floats:
    return np.abs(np.diff(_padded(logs, 12), 2)).mean(axis=1)


def _padded(logs: Floats, length: int) -> Floats:
    return logs[:, np.minimum(np.arange(length), logs.shape[1] - 1)]


def shape(logs: Floats, known: Flags) -> dict[str, Floats]:
    """Recent changes, and the distances to recent and earlier extremes. `logs` run backwards from 0, a week apart."""
    recent = _padded(logs, MEMORY_WEEKS)
    earlier = known[:, MEMORY_WEEKS : 3 * YEAR]
    has_past = earlier.sum(axis=1) >= MEMORY_WEEKS // 2
    earlier_high = np.max(np.where(earlier, logs[:, MEMORY_WEEKS : 3 * YEAR], -9), axis=1, initial=-9) * has_past
    return {
        **{f"change {lag} weeks ago": recent[:, lag] - recent[:, lag + 1] for lag in range(LAGS)},
        "earlier change": (recent[:, LAGS] - recent[:, 2 * LAGS]) / 2,
        "quarter's high": recent[:, : MEMORY_WEEKS // 2].max(axis=1) / 2,
        "half year's high": recent.max(axis=1) / 2,
        "half year's low": recent.min(axis=1) / 2,
        "earlier high": np.maximum(earlier_high, -FAR_ABOVE) / 2,
        "has a past": has_past * 1.0,
        "weeks known": np.minimum(known.sum(axis=1), 2 * LAGS) / (2 * LAGS),
    }


def usual(shared: Floats, known: Flags) -> dict[str, float]:
    """What earlier years did from this time of year on, where they stood, and how far off their highest week was."""
    years = [year * YEAR for year in range(1, SEASONS + 1) if year * YEAR + 2 < len(shared) and known[year * YEAR + 2]]
    if not years:
        return dict.fromkeys(USUAL, 0.0)
    smooth = np.convolve(np.pad(shared, 1, mode="edge"), [0.25, 0.5, 0.25], "valid")
    changes = [np.mean([smooth[then - ahead] - smooth[then] for then in years]) / ahead**0.5 for ahead in (1, 2, 4, 8)]
    offsets = np.arange(-13, 21)
    seasons = smooth[np.clip(np.array(years)[:, None] - offsets, 0, len(smooth) - 1)]
    to_peak = offsets[seasons.argmax(axis=1)] / 8
    lately = np.mean([smooth[then] - smooth[then + 2] for then in years])
    values = [
        *changes,
        lately,
        float(smooth[years].mean()) / 2,
        float(to_peak.mean()),
        float(seasons.max(axis=1).mean()) / 2,
        1 - 0.5 ** len(years),
    ]
    return dict(zip(USUAL, values, strict=True))
