"""What is solved: exact data, its validation, drift, and each family's equation."""
