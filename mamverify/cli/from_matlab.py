"""The command as mamverify.m calls it: through files, so that no shell has a say in it.

The folder that MAMVERIFY_CALL names holds `words`: the working folder and then the arguments, with
a zero byte after each. The command leaves `output`, `said` and, last of all, `status` there.
"""

import contextlib
import os
from pathlib import Path

from mamverify.cli import main
from mamverify.cli.wording import MATLAB_CALL


def answer(folder: Path) -> None:
    place, *arguments = (folder / "words").read_bytes().decode().split("\0")[:-1]
    os.chdir(place)
    with (
        (folder / "output").open("w", encoding="utf-8") as output,
        (folder / "said").open("w", encoding="utf-8") as said,
        contextlib.redirect_stdout(output),
        contextlib.redirect_stderr(said),
    ):
        try:
            main(arguments)
        except SystemExit as ending:
            status = ending.code or 0
    (folder / "status").write_text(str(status))


if __name__ == "__main__":
    answer(Path(os.environ[MATLAB_CALL]))
