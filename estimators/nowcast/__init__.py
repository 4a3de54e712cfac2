"""How much of the truth a report holds."""
