"""Linton's question, on ECDC's release of 2 April 2020: when will cases peak in each of 15 large countries?

The daily network learnt from JHU's counts of these months, in the countries that are not held out.
"""

import numpy as np
import pandas as pd

from benchmarks.common import data, read, scratch_site
from benchmarks.replay import countries
from estimators.arrays import moving_average
from monitor.commands.reproduce.comparison import country
from monitor.commands.reproduce.linton import TABLE_3
from monitor.model.days import iso, ordinal

TODAY = "2020-04-02"
COUNTRIES = 15  # those with most cases by then
JHU_NAMES = {"South Korea": "Korea, South", "United States of America": "US"}


def main() -> None:
    then, later = (read("ecdc", f"ecdc/ecdc-{day}.csv") for day in (TODAY, "2020-06-26"))
    lintons = {country(then, name).key.region: days for name, (days, _) in TABLE_3.items()}
    held_out = countries(tuning=False)
    with scratch_site() as site:
        site.configure({"kind": "ecdc", "location": str(data(f"ecdc/ecdc-{TODAY}.csv"))})
        site.run(TODAY)
        ours = {row["region"]: row for row in site.export("peaks", measure="cases", headline=True)}
        chances = pd.DataFrame(site.export("peak_chances", measure="cases"))
    within_four_weeks = chances[chances["week_end"] <= iso(ordinal(TODAY) + 28)].groupby("region")["probability"].sum()
    rows = {}
    for name in sorted(then.regions, key=lambda name: -np.nansum(then.regions[name].values))[:COUNTRIES]:
        came = later.regions[name]
        rows[name] = {key: ours[name][key] for key in ("status", "peak_date", "p_passed", "p_within_14_days")} | {
            "four weeks": within_four_weeks.get(name),
            "Linton's": iso(ordinal(TODAY) + lintons[name]) if name in lintons else None,
            "came": iso(came.days[np.nanargmax(moving_average(came.values, 7))]),
            "unseen": JHU_NAMES.get(name, name) in held_out,
        }
    table = pd.DataFrame(rows).T
    print(table.to_string(float_format="{:.2f}".format))
    dates = table[["peak_date", "Linton's", "came"]].dropna().map(ordinal)
    errors = dates[["peak_date", "Linton's"]].sub(dates["came"], axis=0).abs()
    print(f"\nDays from what came, in the {len(dates)} that both dated:\n{errors.agg(['median', 'mean']).round(1)}")


if __name__ == "__main__":
    main()
