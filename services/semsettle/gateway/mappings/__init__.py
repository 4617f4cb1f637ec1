"""Mappings: TOML files that say how somebody's own layout is read."""
