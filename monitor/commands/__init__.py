"""The work of each command but `run`, `backfill` and `serve`: one job each."""
