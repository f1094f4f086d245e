"""The commands together, and how they end: exit status, errors and warnings."""

import atexit
import gc
import io
import os
import signal
import sys
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from threading import current_thread, main_thread
from typing import Annotated, Any

import typer

from plif._version import __version__
from plif.cli import flow
from plif.cli.calibrate import calibrate
from plif.cli.compare import compare
from plif.cli.inspect import inspect
from plif.cli.optics import optics
from plif.cli.piv import piv
from plif.cli.report import report
from plif.cli.run import run
from plif.cli.simulate import simulate
from plif.cli.view import view
from plif.errors import InputError, PlifError, PlifWarning

DEBUG_VARIABLE = "PLIF_DEBUG"
STOPPING = "\nStopping; Ctrl-C again ends it at once. A run keeps its finished batches for the same command.\n"

# Without rich's markup, which takes a third of a second to import and eats "[CALIB]".
app = typer.Typer(
    name="plif",
    help="Film thickness, droplets, bubbles and velocities from PLIF and PIV images of annular pipe flow.",
    no_args_is_help=True,
    add_completion=False,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110},
)
for command in (run, view, optics, calibrate, report, piv, inspect, compare, simulate):
    app.command()(command)
app.add_typer(flow.app, name="flow")


def _show_version(asked: bool) -> None:
    if asked:
        typer.echo(f"plif {__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[bool, typer.Option("--version", callback=_show_version, help="Show the version.")] = False,
    debug: Annotated[bool, typer.Option("--debug", help="Show the traceback of an error.")] = False,
) -> None:
    if debug:
        os.environ[DEBUG_VARIABLE] = "1"


def main() -> None:
    """Exit status: 0 done, 1 failed, 2 wrong call or input, 130 stopped by Ctrl-C."""
    gc.set_threshold(100_000)  # By default it walks the heap of numba, pandas and matplotlib again and again.
    atexit.register(gc.freeze)  # And for a second at the end.
    # Before numpy loads: its idle threads cost start-up time and memory on a node of many cores.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")  # A Windows code page may lack a name's letters.
    with warnings.catch_warnings(), _answer_ctrl_c():
        warnings.simplefilter("always", PlifWarning)
        warnings.showwarning = _plain_warnings(warnings.showwarning)
        try:
            # No argument is a pattern, and on Windows the folder run[1] would be expanded to run1.
            app(prog_name="plif", windows_expand_args=False)
        except Exception as error:
            if os.environ.get(DEBUG_VARIABLE):
                raise
            typer.echo(f"Error: {_sentence(error)}", err=True)
            sys.exit(2 if isinstance(error, InputError) else 1)


@contextmanager
def _answer_ctrl_c() -> Iterator[None]:
    """Answer at once: threads finish their batch first, which takes long while they compile."""

    def stop(*_: object) -> None:
        signal.signal(signal.SIGINT, signal.SIG_DFL)  # Safe, as every file is written aside and moved in.
        os.write(2, STOPPING.encode())  # sys.stderr may be in the middle of a write.
        raise KeyboardInterrupt

    # A job in the background ignores the signal, and only the main thread may catch it.
    ours = signal.getsignal(signal.SIGINT) is signal.default_int_handler and current_thread() is main_thread()
    if ours:
        signal.signal(signal.SIGINT, stop)
    try:
        yield
    finally:
        if ours:
            signal.signal(signal.SIGINT, signal.default_int_handler)


def _plain_warnings(otherwise: Callable[..., None]) -> Callable[..., None]:
    def show(message: Warning | str, category: type[Warning], *rest: Any) -> None:
        if issubclass(category, PlifWarning):
            typer.echo(f"Warning: {message}", err=True)
        else:
            otherwise(message, category, *rest)

    return show


def _sentence(error: Exception) -> str:
    if isinstance(error, PlifError):
        return str(error)
    if isinstance(error, OSError) and error.strerror:
        return f"{error.filename or 'A file'}: {error.strerror}. Mend that, and run the command again."
    if isinstance(error, MemoryError):
        return "The memory ran out. Use fewer --workers, or a machine with more."
    notes = "".join(f" {note}" for note in getattr(error, "__notes__", ()))
    return f"plif met a fault of its own ({type(error).__name__}: {error}).{notes} `plif --debug ...` shows where."
