import os

import pytest
from hypothesis import settings

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=25, database=None)
settings.load_profile("seeded")
pytest_plugins = ["pytester"]


@pytest.fixture(autouse=True, scope="session")
def private_cache(tmp_path_factory):
    """References are cached in a fresh folder, so no test depends on an earlier run."""
    os.environ["MAMVERIFY_CACHE"] = str(tmp_path_factory.mktemp("references"))


@pytest.fixture
def command(capsys):
    """Runs the command line in this process."""
    from mamverify.cli import main
    from tests.support.commands import Finished

    def run(*arguments):
        capsys.readouterr()
        with pytest.raises(SystemExit) as ending:
            main([str(argument) for argument in arguments])
        return Finished(ending.value.code or 0, *capsys.readouterr())

    return run
