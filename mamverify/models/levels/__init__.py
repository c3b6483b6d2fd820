"""What QBD, M/G/1-type and GI/M/1-type chains, and their algorithms, have in common."""
