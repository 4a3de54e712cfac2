"""DHIS2's aggregate analytics."""
