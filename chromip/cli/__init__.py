"""The `chromip` command. Its modules import the library only inside their commands, so that help is instant."""

from __future__ import annotations

import atexit
import gc
import os
import signal
import sys
import traceback
import warnings
from pathlib import Path
from typing import Annotated, Any

import typer

from chromip import __version__
from chromip.cli import comparing, inspecting, planning, solving, tools
from chromip.cli.arguments import WITH_PARAMETERS
from chromip.cli.display import say
from chromip.cli.help import GroupedCommand
from chromip.core.errors import ChromipError, ChromipWarning, SolverError

app = typer.Typer(
    context_settings={"help_option_names": ["-h", "--help"]},
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)
ON_A_PROBLEM = (solving.solve, planning.assess, planning.repair, solving.batch, comparing.compare)
for command in (*ON_A_PROBLEM, tools.export, tools.check, inspecting.show):
    app.command(cls=GroupedCommand, context_settings=WITH_PARAMETERS)(command)
for command in (inspecting.info, tools.verify, tools.convert, tools.generate, inspecting.problems, inspecting.solvers):
    app.command()(command)
app.command()(tools.warm)


@app.callback(invoke_without_command=True)
def root(version: Annotated[bool, typer.Option("--version", help="Show the version.")] = False) -> None:
    """Exact optimization on colored graphs. Try: chromip solve coloring FILE"""
    if version:
        print(f"chromip {__version__}")
        raise typer.Exit


def _show_warning(message: Any, category: type[Warning], *_: Any, **__: Any) -> None:
    say(f"warning: {message}", style="yellow")


def _place_in_own_file(error: BaseException) -> str | None:
    """Where in a Python file of the command line an error arose."""
    if isinstance(error, SyntaxError):
        return f"{error.filename}, line {error.lineno}"
    files = {Path(word.partition(".py")[0] + ".py").resolve() for word in sys.argv[1:] if ".py" in word}
    frames = [(frame.filename, frame.lineno) for frame in traceback.extract_tb(error.__traceback__)]
    own = [(file, line) for file, line in frames + getattr(error, "frames", []) if Path(file).resolve() in files]
    return f"{own[-1][0]}, line {own[-1][1]}" if own else None


def _usable(stream: Any) -> Any:
    """Output that is redirected is UTF-8, where Windows would choose a code page; a closed stream goes nowhere."""
    if stream is None:
        return open(os.devnull, "w", encoding="utf-8")
    if stream.encoding.startswith("cp") and not stream.isatty() and "PYTHONIOENCODING" not in os.environ:
        stream.reconfigure(encoding="utf-8")
    stream.reconfigure(errors="backslashreplace")
    return stream


def main() -> None:
    # The libraries' objects live as long as the process. Scanning them, also at exit, takes a fifth of a small job.
    gc.set_threshold(200_000)
    atexit.register(gc.freeze)
    signal.signal(signal.SIGTERM, signal.default_int_handler)  # it is how Docker and Slurm end a job
    warnings.showwarning = _show_warning
    warnings.simplefilter("default", ChromipWarning)
    sys.stdout, sys.stderr = _usable(sys.stdout), _usable(sys.stderr)
    try:
        app(prog_name="chromip")
    except KeyboardInterrupt:
        sys.exit(130)
    except MemoryError:
        say("error: Memory ran out. Free some, use a smaller graph, or lower --max-nonzeros.", style="red")
        sys.exit(3)
    except Exception as error:
        if os.environ.get("CHROMIP_TRACEBACK"):
            raise
        place, foreseen = _place_in_own_file(error), isinstance(error, ChromipError)
        cause = str(error) if foreseen else f"{type(error).__name__}: {error}"
        advice = "" if foreseen or place else " (a fault of chromip; CHROMIP_TRACEBACK=1 shows where)"
        say(f"error: {place + ': ' if place else ''}{cause}{advice}", style="red")
        sys.exit(3 if isinstance(error, SolverError) or advice else 2)
