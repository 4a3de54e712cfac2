"""Simulated paths of each region's counts, and what is read off them."""
