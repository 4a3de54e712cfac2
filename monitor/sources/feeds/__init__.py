"""The publishers whose addresses and columns are known."""
