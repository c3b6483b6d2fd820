"""QBDs whose blocks depend on the level, and their truncations."""
