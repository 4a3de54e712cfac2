"""The reproduction number, from the renewal equation."""
