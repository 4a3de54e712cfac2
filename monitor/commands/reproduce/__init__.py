"""The papers' results, recomputed with the library that the daemon uses."""
