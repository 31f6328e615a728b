"""``catchability capture``."""

import click

COMMANDS: tuple[click.Command, ...] = ()


def demo() -> str:
    return ""
