"""The command line. Only the command that is called is imported."""

import re
import sys
from collections.abc import Sequence
from importlib import import_module

import click

import mamverify
from mamverify.cli.declaring import command_of
from mamverify.cli.output import BAD_INPUT, INTERRUPTED, complain, notes
from mamverify.cli.wording import as_flags, typed
from mamverify.errors import ModelError, one_of

# Each is the function of that name in the module of that name.
COMMANDS = {
    "run": "Measure algorithms on models, in float64 and multiprecision, and write a report.",
    "solve": "Solve one model, and print G, R or Psi.",
    "stationary": "The stationary mean, variance, decay rate and first levels, or any quantity.",
    "table": "Make a table of proved values over a grid of parameters, or check a paper's.",
    "reference": "The true answer to any number of digits, with a proof.",
    "check": "Prove the bounds in a certificate again, in rational arithmetic.",
    "verify": "Say how many digits of an answer are right, and what is wrong with it.",
    "audit": "Run somebody's solver over the library, and print its scorecard.",
    "explain": "Say why a solver loses digits on a model, and on which of its lines.",
    "init": "Give the solver in this repository a CI gate and a dashboard.",
    "cases": "List the library of cases, or describe one.",
    "algorithms": "List the algorithms and their options.",
    "export": "Save cases or a model's blocks as files, or the function that MATLAB calls.",
    "report": "Make one report of saved runs and audits, and its tables and figures for a paper.",
    "compare": "List what got worse and better between two runs or audits; exit 1 if worse.",
    "paths": "Draw the paths that each algorithm has counted, or simulate first passages.",
}


class _Commands(click.Group):
    def format_commands(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        with formatter.section("Commands"):
            formatter.write_dl(list(COMMANDS.items()))

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command:
        name = one_of("command", cmd_name, COMMANDS)
        return command_of(getattr(import_module(f"{__name__}.{name}"), name), COMMANDS[name])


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
        sys.exit(app(args=arguments or ["--help"], prog_name="mamverify", standalone_mode=False))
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
