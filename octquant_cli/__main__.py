"""The entry point of the `octquant` process, which keeps start-up and exit quick."""

import _signal  # type: ignore[import-not-found]  # `signal` takes a while to import.
import gc
import os
import sys

INTERRUPTED = 130


def main() -> None:
    # Until `run` takes over there is nothing to clean up, and Ctrl-C must not print a traceback.
    if _signal.getsignal(_signal.SIGINT) is _signal.default_int_handler:
        _signal.signal(_signal.SIGINT, lambda *_: os._exit(INTERRUPTED))
    # The hot stages make millions of objects and no cycles. Batches collect between files.
    gc.disable()
    _keep_freed_memory()
    _defer_pillow_module("ExifTags")
    from .cli.process import run

    status = run(sys.argv[1:], program=sys.argv[0])
    # All output is flushed by now. Interpreter shutdown would add a tenth to an icon's run time.
    os._exit(status)


def _keep_freed_memory() -> None:
    """Freeing one large block, never touched, makes glibc keep and reuse what is freed after it.

    Otherwise each buffer is returned to the system and faulted in again, for 2 to 3% of a run.
    """
    bytes(30 << 20)


def _defer_pillow_module(name: str) -> None:
    """Let the module load when it is first used, and not when PIL.Image imports it.

    Building the enumerations of ExifTags takes 5% of an icon's time, and few files need them.
    """
    from importlib import util

    spec = util.find_spec(f"PIL.{name}")
    if spec and spec.loader and spec.name not in sys.modules:
        spec.loader = util.LazyLoader(spec.loader)
        module = sys.modules[spec.name] = util.module_from_spec(spec)
        spec.loader.exec_module(module)
        setattr(sys.modules["PIL"], name, module)


if __name__ == "__main__":
    main()
