"""What the command says: a line for each change, what was left alone and why, and a total."""

import os
import shlex
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field

from ...messages import printable
from ..console import complain, say, warn
from ..report import FAILURE, SHRINKABLE, SUCCESS, Outcome, json_line
from . import left_alone


@dataclass
class Summary:
    is_dry: bool
    verbose: bool
    quiet: bool
    json: bool
    is_undo: bool = False
    mending_command: str | None = None  # Under --check.

    changed: int = 0
    bytes_before: int = 0
    bytes_after: int = 0
    left: defaultdict[str, list[str]] = field(default_factory=lambda: defaultdict(list))
    failures: list[str] = field(default_factory=list)

    def add(self, outcome: Outcome, target: float = 0) -> None:
        """`target` is the look that was asked for."""
        if self.json:
            say(json_line(outcome), on_error_stream=False)
        if outcome.status == "failed":
            self.fail(str(outcome.reason))
        elif outcome.status in ("written", "measured"):
            self._add_change(outcome, target)
        else:
            self.left[str(outcome.result.reason)].append(outcome.input)

    def fail(self, message: str) -> None:
        complain(message)
        self.failures.append(message)

    def _add_change(self, outcome: Outcome, target: float) -> None:
        result = outcome.result
        before, after = result.input_bytes or 0, result.output_bytes or 0
        self.changed += 1
        self.bytes_before += before
        self.bytes_after += after
        for warning in outcome.warnings:
            warn(warning, quiet=self.quiet)
        look = "" if result.look is None else f", look {result.look:.1f}"
        if result.look is not None and round(result.look, 1) < round(target, 1):
            look += f", short of {target:g}"
        line = f"{outcome.input}: {self._sizes(before, after)}{look}"
        if self.mending_command:  # As elsewhere, --check names its findings under -q and --json.
            say(outcome.input if self.quiet else line, on_error_stream=self.json)
        else:
            self._say(line)

    def _sizes(self, before: int, after: int) -> str:
        share = "" if self.is_undo else f", {share_saved(before, after)} saved"
        return f"{before} -> {after} bytes{share}"

    @property
    def left_by_count(self) -> list[tuple[str, list[str]]]:
        return sorted(self.left.items(), key=lambda item: -len(item[1]))

    @property
    def headline(self) -> str:
        verb = "restored" if self.is_undo else "shrunk"
        files = f"{self.changed} file{'s' * (self.changed != 1)}"
        return f"{files} would be {verb}" if self.is_dry else f"{files} {verb}"

    def finish(self, can_undo: bool = False) -> int:
        """Print the rest, and return the exit status."""
        if self.left and (self.verbose or not self.is_undo):
            self._say_what_was_left()
        parts = [self.headline]
        if self.changed:
            parts[0] += f": {self._sizes(self.bytes_before, self.bytes_after)}"
        counts = {"left alone": sum(map(len, self.left.values())), "failed": len(self.failures)}
        parts += [f"{count} {name}" for name, count in counts.items() if count]
        self._say(
            "; ".join(parts) + "." if parts[1:] or self.changed else "No pictures were found."
        )
        if self.changed and self.mending_command:
            self._say(f"To shrink, run: {self.mending_command}")
        elif self.changed and not self.is_dry:
            if self.is_undo:
                self._say("The next run shrinks a restored file again, unless it is excluded.")
            elif can_undo:
                self._say(f"To take a file back, run: {command_line(['--undo'], ['FILE'])}")
        if self.failures:
            return FAILURE
        return SHRINKABLE if self.changed and self.mending_command else SUCCESS

    def _say_what_was_left(self) -> None:
        self._say("Left alone:")
        groups = self.left_by_count
        width = len(str(len(groups[0][1]))) + 2
        for reason, paths in groups:
            self._say(f"{len(paths):{width}}  {reason}")
            for path in paths if self.verbose else ():
                self._say(f"{'':{width}}    {path}")
        if self.verbose and not self.left.keys().isdisjoint(left_alone.INCLUDABLE):
            self._say("  If no program reads one of these, --include shrinks it all the same.")

    def _say(self, line: str) -> None:
        if not (self.quiet or self.json):
            say(line, on_error_stream=False)


def share_saved(before: int, after: int) -> str:
    return f"{min(1 - after / before, 0.99):.0%}"  # Never 100%, since something is left.


def command_line(options: Sequence[str], paths: Sequence[str]) -> str:
    """A line to paste into a shell in the current folder."""
    name = ["--as", "shrink"] if os.path.lexists("shrink") else ["shrink"]
    paths = [os.path.join(os.curdir, path) if path.startswith("-") else path for path in paths]
    return " ".join(map(_quoted, ["octquant", *name, *options, *paths]))


def _quoted(word: str) -> str:
    if printable(word) == word:
        return shlex.quote(word)
    # What cannot be shown cannot be copied either. bash and zsh read $'...' with escapes.
    plain = set(range(0x20, 0x7F)) - set(b"\\'!")
    return "$'" + "".join(chr(b) if b in plain else f"\\x{b:02x}" for b in os.fsencode(word)) + "'"
