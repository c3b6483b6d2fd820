"""Users' files. docs/files.md lists what is read and written."""

from mamverify.formats.loading import load_answer, load_model
from mamverify.formats.writing import check_output, write_matrices, write_matrix

__all__ = ["check_output", "load_answer", "load_model", "write_matrices", "write_matrix"]
