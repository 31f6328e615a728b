"""The command line. Results go to standard output; warnings and errors to standard error."""

import sys
import warnings
from collections.abc import Sequence

import click

from catchability._cli import availability, calibration, capture, longline, planning
from catchability._errors import DataWarning, InputError
from catchability._output.text import printable
from catchability._version import __version__

# Each module has COMMANDS, and a demo() that returns text.
_METHODS = (calibration, capture, longline, availability)


@click.group(context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(__version__, prog_name="catchability")
def cli() -> None:
    """How a survey's catch relates to the fish that were there."""


@cli.command()
def demo() -> None:
    """Fit the bundled simulated examples."""
    click.echo("All data in this demo are simulated.")
    for method in _METHODS:
        click.echo(f"\n{'=' * 96}\n{method.demo()}")


for _module in (*_METHODS, planning):
    for _command in _module.COMMANDS:
        cli.add_command(_command)


def main(arguments: Sequence[str] | None = None) -> None:
    """Exit with 0 once results are written, whatever their status, and with 2 on bad input."""
    if hasattr(sys.stdout, "reconfigure"):
        sys.stdout.reconfigure(errors="backslashreplace")
    with warnings.catch_warnings():
        warnings.simplefilter("always", DataWarning)
        warnings.showwarning = lambda message, *_, **__: _say("Warning", message)
        try:
            cli.main(arguments, prog_name="catchability")
        except InputError as error:
            _say("Error", error)
            sys.exit(2)


def _say(kind: str, message: object) -> None:
    click.echo(f"{kind}: {printable(' '.join(str(message).split()))}", err=True)
