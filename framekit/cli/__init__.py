"""The `framekit` command: the one place where errors become messages and exit statuses."""

import sys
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
    try:
        if sys.argv[1:] == ["list"]:  # nothing to parse, and typer is a third of the start-up
            print_components(None, as_json=False)
        else:
            from framekit.cli._app import app

            app(prog_name="framekit")
    except FramekitError as error:
        say(f"error: {error}")
        sys.exit(2)
    except MemoryError:
        say("error: the machine ran out of memory; lower FRAMEKIT_MEMORY_LIMIT or the size")
        sys.exit(2)
    except KeyboardInterrupt:
        sys.exit(130)
