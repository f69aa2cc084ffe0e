"""In ImageMagick and gifsicle, a delay applies to the inputs that follow it."""

from click import UsageError

from ..line import FILE, Line

_HOLD_HINT = (
    "only the last frame can have a delay of its own; use one --delay for all, and --hold for that"
)


def merge_delays(line: Line) -> None:
    """Turn a second delay that stands just before the last input into --hold."""
    if len(line.named("--delay")) < 2 or not line.files:
        return
    delays, delay = [], None
    for argument in line:
        if argument.name == "--delay":
            delay = argument.values[0]
        elif argument.name == FILE:
            delays.append(delay or "0")
    if len(set(delays[:-1])) > 1 or (len(set(delays)) > 1 and line.takes_inputs_singly):
        raise UsageError(_HOLD_HINT)
    line.drop("--delay")
    line.add_default(f"--delay={delays[0]}")
    if delays[-1] != delays[0]:
        line.add_default(f"--hold={delays[-1]}")
