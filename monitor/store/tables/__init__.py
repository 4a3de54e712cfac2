"""The tables of results. Each module says how a region's day becomes rows, how they are read, and what is exported."""
