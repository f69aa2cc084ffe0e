"""What a report is told about a run and about each of its files."""

import os
from contextlib import suppress
from typing import Any

from ..errors import OctquantError
from ..pipeline.settings import MinSaving
from .config import Choices
from .job import Outcome, content_of, do
from .plan import Pending, Plan
from .record import Copy
from .report import About, Entry
from .run import Done


def about(plan: Plan) -> About:
    request, here = plan.request, os.path.realpath(os.curdir)
    first = plan.steps[0][0] if plan.steps else None
    root = first.file.root if first else here
    tree = plan.finder.work_tree(root)
    configs = [first.config, request.config] if first else [request.config]
    choices = Choices(**{key: value for each in configs for key, value in each.chosen.items()})
    settings = {
        key.replace("_", "-"): _as_typed(value)
        for key, value in choices._asdict().items()
        if value is not False
    }
    if first and os.path.isfile(first.config.path):
        settings["from"] = first.config.shown_path + ", with overrides" * bool(
            first.config.overrides
        )
    return About(
        repository=os.path.basename(root),
        folder=here,
        paths=request.paths,
        revision=tree.commit_of("HEAD")[:12] if tree else None,
        settings=settings,
        since=request.since,
        is_dry=request.dry_run,
        can_undo=not request.no_backup,
        unhandled=plan.finder.unhandled,
        undo_options=["--cache-dir", request.cache_dir] if request.cache_dir else [],
    )


def entry(plan: Plan, done: Done) -> Entry:
    record, (file, config, terms, _), before, after = done
    if record.original_bytes:  # It was finished on this branch, and is to be reviewed too.
        with suppress(OSError, OctquantError):
            content = content_of(file.path, terms.max_pixels)
            before = plan.originals.of(file, content, asks_git=True)
            if before:
                after = Copy(content, file.real)
                record = record._replace(**_figures(plan, done, content, before.data))
    within = config.relative(file.real)
    return Entry(
        record, terms.choices.look[1], config.path, within, config.exclude.lines, before, after
    )


def _figures(plan: Plan, done: Done, content: bytes, original: bytes) -> dict[str, Any]:
    """Those of the run that made a finished file, if today's settings give the same bytes."""
    step = plan.pending(done.entry, content, original)
    if not isinstance(step, Pending):
        return {}
    if not (outcome := Outcome.recalled(plan.cache, step.key)):
        (outcome := do(step.job)).remember(plan.cache, step.key)
    names = "frames", "look", "spot", "spot_x", "spot_y", "spot_frame"
    return {name: getattr(outcome.record, name) for name in names if outcome.data == content}


def _as_typed(value: object) -> str:
    if isinstance(value, MinSaving):
        return f"{100 * value.share:g}%" if value.share else str(value.size)
    if isinstance(value, tuple):
        return "{:g}-{:g}".format(*value)
    return str(value).lower()
