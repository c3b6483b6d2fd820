"""The command line. A command imports what it needs when it runs, so that --help is quick."""

import re
import sys
from collections.abc import Sequence
from importlib import import_module

import click

import mamverify
from mamverify.cli.declaring import command_of
from mamverify.cli.output import BAD_INPUT, FAILED_CHECK, INTERRUPTED, complain, notes
from mamverify.cli.wording import as_flags, typed
from mamverify.errors import ModelError, one_of

# Each is the function of that name in the module of that name.
COMMANDS = (
    "run",
    "solve",
    "stationary",
    "table",
    "reference",
    "check",
    "verify",
    "audit",
    "explain",
    "init",
    "cases",
    "algorithms",
    "export",
    "report",
    "compare",
    "paths",
)


class _Commands(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command:
        name = one_of("command", cmd_name, COMMANDS)
        return command_of(getattr(import_module(f"{__name__}.{name}"), name))


@click.group(cls=_Commands, context_settings={"show_default": True, "max_content_width": 100})
@click.version_option(mamverify.__version__, message="%(prog)s %(version)s")
def app() -> None:
    """Solve structured Markov models, and measure how much of an answer is right.

    Exit status: 0 for success, 1 for a failed check or no convergence, 2 for bad input.
    """


def main(arguments: Sequence[str] | None = None) -> None:
    arguments = sys.argv[1:] if arguments is None else arguments
    notes.clear()
    typed[:] = arguments
    if list(arguments[:1]) == ["verify"]:
        # An answer may be negative, and a leading space keeps it from being taken for an option.
        arguments = [" " * bool(re.match(r"-\.?[0-9]", word)) + word for word in arguments]
    try:
        passed = app(args=arguments or ["--help"], prog_name="mamverify", standalone_mode=False)
        sys.exit(FAILED_CHECK if passed is False else 0)
    except click.ClickException as error:
        complain(" ".join(error.format_message().split()))
    except click.Abort:
        sys.exit(INTERRUPTED)
    except ModelError as error:
        complain(as_flags(str(error)))
    except OSError as error:
        complain(f"{error.filename}: {error.strerror}" if error.filename else str(error))
    except MemoryError:
        complain("there is not enough memory for this")
    sys.exit(BAD_INPUT)
