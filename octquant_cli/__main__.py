"""The `octquant` process: start quickly, run the command, leave quickly."""

import gc
import os
import sys

INTERRUPTED = 130


def main() -> None:
    # The hot stages make millions of objects and no cycles. Batches collect between files.
    gc.disable()
    _keep_freed_memory()
    try:
        from .cli.process import run

        status = run(sys.argv[1:])
    except KeyboardInterrupt:
        status = INTERRUPTED
    # All is written and flushed. Taking the interpreter apart would add a tenth to an icon's time.
    os._exit(status)


def _keep_freed_memory() -> None:
    """Freeing one large block, never touched, makes glibc keep and reuse what is freed after it.

    Otherwise each buffer is returned to the system and faulted in again, for 2 to 3% of a run.
    """
    bytes(30 << 20)


if __name__ == "__main__":
    main()
