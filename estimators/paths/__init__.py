"""What lies ahead of all of a source's regions: a network learnt from earlier epidemics, updated on their own past."""
