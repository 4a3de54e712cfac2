"""Every table of results. Saving, repeating, pruning and exporting all follow this list."""

from monitor.store.tables import analyses, forecasts, levels, peaks, repairs, reproduction, scores, statistics

TABLES = tuple(each.TABLE for each in (analyses, reproduction, peaks, forecasts, scores, levels, repairs, statistics))
