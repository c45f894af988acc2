"""The `framekit` command: the one place where errors become messages and exit statuses."""

import signal
import sys
import threading
import warnings

from framekit import FramekitError
from framekit.cli._output import print_components, say

__all__ = ["main"]


def main() -> None:
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):  # a legacy console lacks ε and ‖
            stream.reconfigure(errors="replace")
    warnings.showwarning = lambda message, *_, **__: say(f"warning: {message}")
    warnings.filterwarnings("ignore", module="openpyxl")  # of styles, which hold no data
    if threading.current_thread() is threading.main_thread():
        signal.signal(signal.SIGTERM, _terminate)
    try:
        if sys.argv[1:] == ["list"]:  # nothing to parse, and typer is a third of the start-up
            print_components(None, as_json=False)
        else:
            from framekit.cli._app import app

            app(prog_name="framekit", windows_expand_args=False)  # x*y is no file pattern
    except FramekitError as error:
        say(f"error: {error}")
        sys.exit(2)
    except MemoryError:
        say("error: the machine ran out of memory; lower FRAMEKIT_MEMORY_LIMIT or the size")
        sys.exit(2)
    except KeyboardInterrupt:
        sys.exit(130)
    except _Terminated:
        sys.exit(143)


class _Terminated(BaseException):
    """Unwinds as an interrupt does, so that workers are stopped and no draft file is left."""


def _terminate(*_: object) -> None:
    raise _Terminated
