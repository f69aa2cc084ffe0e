"""pngquant's exit statuses, which the programs that wrap it act on."""

from enum import IntEnum

import click


class Status(IntEnum):
    SUCCESS = 0
    BAD_USAGE = 1
    CANNOT_OPEN = 2
    BAD_VALUE = 4
    OUTPUT_EXISTS = 15
    CANNOT_WRITE = 16
    CANNOT_DECODE = 25
    TOO_LARGE = 98
    TOO_POOR = 99


class UsageError(click.ClickException):
    exit_code = Status.BAD_USAGE


class BadValueError(click.ClickException):
    exit_code = Status.BAD_VALUE
