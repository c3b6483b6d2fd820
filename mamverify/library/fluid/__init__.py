"""The generators and closed forms of fluid models."""
