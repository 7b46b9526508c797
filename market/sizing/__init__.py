"""Chance-constrained sizing of zonal reserves."""
