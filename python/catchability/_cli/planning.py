"""``catchability plan``."""

import click

COMMANDS: tuple[click.Command, ...] = ()
