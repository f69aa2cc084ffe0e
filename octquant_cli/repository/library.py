"""`octquant shrink`, from Python."""

import logging
import os
from collections.abc import Iterable, Mapping, Sequence
from contextlib import ExitStack
from typing import Any

from ..options import is_whole_number, require
from ..read.limits import DEFAULT_MAX_PIXELS
from . import config
from .plan import Plan, Request
from .record import Record
from .run import run

_LOG = logging.getLogger("octquant_cli")
_LOG.addHandler(logging.NullHandler())


def shrink(
    paths: str | os.PathLike[str] | Iterable[str | os.PathLike[str]] = os.curdir,
    *,
    dry_run: bool = False,
    look: float | str | tuple[float, float] | None = None,
    min_saving: int | str | None = None,
    lossless: bool | None = None,
    strip: bool | None = None,
    reduce_paletted: bool | None = None,
    colors: int | None = None,
    effort: str | None = None,
    exclude: Sequence[str] = (),
    include: Sequence[str] = (),
    overrides: Sequence[Mapping[str, Any]] = (),
    no_backup: bool = False,
    cache_dir: str | os.PathLike[str] | None = None,
    max_pixels: int = DEFAULT_MAX_PIXELS,
    jobs: int | None = None,
) -> list[Record]:
    """Shrink the PNG and GIF files under the paths in place, as `octquant shrink` does.

    It follows the same settings, rules and cache. The keywords from `look` to `overrides` are the
    keys of the settings, and win over them; their patterns begin at the current folder. The rest
    do what the command's options do. An empty list of paths means no files.

    There is a record for each file. Its attributes are the fields of the command's JSON, such as
    `input`, `status`, `error`, `output_bytes` and `look`, with `palette` as (R, G, B, A) tuples,
    and the file's `warnings`. A bad file has the status "failed", and a mistake in the keywords or
    the settings raises `OctquantError` before anything is written. Nothing is printed: warnings
    about the whole run go to the logger "octquant_cli".
    """
    given = locals()
    keys = {name: given[name] for name in (*config.Choices._fields, *config.LISTS)}
    if isinstance(look, tuple | list):
        keys["look"] = "-".join(map(str, look))
    require(is_whole_number(max_pixels, 1), "max_pixels must be 1 or more")
    require(jobs is None or is_whole_number(jobs, 1), "jobs must be 1 or more")
    request = Request(
        list(map(os.fsdecode, [paths] if isinstance(paths, str | os.PathLike) else paths)),
        config.of_run(keys, _LOG.warning),
        dry_run,
        no_backup=no_backup,
        cache_dir=None if cache_dir is None else os.fsdecode(cache_dir),
        max_pixels=max_pixels,
        jobs=jobs,
    )
    with ExitStack() as cleanup:
        steps = run(Plan(request, _LOG.warning, cleanup)) if request.paths else ()
        return [done.record for done in steps]
