"""Numbers that several estimators share."""

WEEK = 7
YEAR = 52  # weeks
YEAR_DAYS = 365.2425

Z95 = 1.959963984540054

REPORTING_LAG = 3  # Hartl (2021), section 4.3: R is given for three days before the last count
WORLD_POPULATION = 8.2e9
