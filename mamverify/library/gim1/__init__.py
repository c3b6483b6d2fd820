"""The generators and closed forms of chains of GI/M/1 type."""
