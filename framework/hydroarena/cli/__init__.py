"""The command line. Commands import their work when they run, so that --help is quick."""

import atexit
import gc
import logging
import os
import sys

from hydroarena.cli.app import app
from hydroarena.cli.options import note
from hydroarena.errors import InputError


def main() -> None:
    """Exit with 0 if all went well, 1 if a job failed, and 2 if the input was refused."""
    gc.set_threshold(20_000)  # as in a worker
    atexit.register(gc.freeze)  # or the last moments go into searching every library for cycles
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(encoding="utf-8", errors="replace")
    logger = logging.getLogger("hydroarena")
    logger.addHandler(logging.StreamHandler())
    logger.setLevel(logging.INFO)
    logger.propagate = False
    try:
        app(prog_name="hydroarena")
    except InputError as error:
        _refuse(str(error))
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    except OSError as error:
        place = f"{error.filename}: " if error.filename else ""
        _refuse(f"{place}{error.strerror or error}. Check the path, its permissions and the disk.")


def _refuse(message: str) -> None:
    note(f"Error: {message}")
    sys.exit(2)
