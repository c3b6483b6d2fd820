"""The generators and closed forms of chains of M/G/1 type."""
