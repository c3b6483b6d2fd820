"""The generators and closed forms of QBDs."""
