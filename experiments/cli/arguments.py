"""The entry point of ``kdehpd``: dispatches to a command and sets the exit status."""

import errno
import signal
import sys
import time
from argparse import Namespace
from pathlib import Path

from kdehpd import __version__

from ..errors import UsageError
from .parser import EXAMPLES, parse_arguments

_RESUME_HINT = "Finished trials are kept: repeat the command, with the out shown above, to go on."
_WRITE_ERRORS = errno.ENOSPC, errno.EDQUOT, errno.EFBIG, errno.EACCES, errno.EROFS


def main(arguments: list[str] | None = None) -> int:
    """Run the command and return its exit status.

    That is 1 if trials failed, 2 for a usage error, 3 if a check fails, such as a required band
    of the paper or a bundle's figures, and 130 after Ctrl-C.
    """
    words = sys.argv[1:] if arguments is None else arguments
    hint = "No file was changed." if words and words[0] in EXAMPLES else _RESUME_HINT
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):  # an unencodable column name must not stop the output
            stream.reconfigure(errors="replace", line_buffering=True)
    try:
        return _run_command(parse_arguments(words), words)
    except UsageError as error:
        print(f"kdehpd: {error}", file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        print(f"kdehpd: Interrupted. {hint}", file=sys.stderr)
        return 130
    except OSError as error:
        if error.errno not in _WRITE_ERRORS:
            raise
        print(f"kdehpd: Cannot write ({error.strerror}). {hint}", file=sys.stderr)
        return 2


def _run_command(arguments: Namespace, words: list[str]) -> int:
    """Import each command's modules only when it runs, so that --help is quick."""
    if arguments.help_text:
        sys.stdout.write(f"{arguments.help_text}\n")  # one write, which `| head` cannot interrupt
        return 0
    if arguments.command == "study":
        return _run_study(arguments, words)
    from .spreadsheet import run_spreadsheet_command

    return run_spreadsheet_command(arguments)


def _run_study(arguments: Namespace, words: list[str]) -> int:
    start_time, overrides = time.perf_counter(), arguments.positionals
    if arguments.version:
        print(f"kdehpd {__version__}")
        return 0
    from ..config.request import read_request
    from . import commands

    if arguments.bundle is not None:
        if overrides or arguments.redraw:
            raise UsageError("--bundle takes only a directory; the stored run has its settings.")
        return commands.bundle(arguments.bundle)
    if arguments.redraw is not None:
        return commands.redraw(arguments.redraw, overrides)
    # Last on the path, so that a user's file cannot shadow an installed package.
    sys.path += [str(path.resolve()) for path in (Path(), arguments.config_dir) if path]
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    # Hydra's own --cfg takes the word "job".
    overrides = [word for word in overrides if not (arguments.cfg and word == "job")]
    request = read_request(overrides, arguments.multirun, arguments.config_dir)
    return (
        commands.show_config(request) if arguments.cfg else commands.run(request, start_time, words)
    )
