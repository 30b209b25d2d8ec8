"""The list of commands, and the one place where bad input becomes a message."""

import warnings
from importlib import import_module
from typing import Annotated

import typer

from paretoshop import __version__
from paretoshop.cli import status
from paretoshop.cli.terminal import say, warn
from paretoshop.instances.errors import InputError, SearchWarning

# Each is the function of that name in the module of that name.
COMMANDS = (
    "solve",
    "check",
    "verify",
    "compare",
    "study",
    "pick",
    "report",
    "convert",
    "cases",
    "generate",
    "template",
)


def dispatch(arguments: list[str]) -> int:
    command = typer.main.get_command(_app(arguments))
    code, categories = status.DONE, []

    def show(message: Warning | str, category: type[Warning], *_: object, **__: object) -> None:
        categories.append(category)
        warn(f"note: {message}")

    try:
        with warnings.catch_warnings(action="always", category=SearchWarning):
            warnings.showwarning = show
            command.main(arguments or ["--help"], prog_name="paretoshop")
    except SystemExit as ending:
        code = int(ending.code or status.DONE)
    except (InputError, OSError, MemoryError) as error:
        warn(f"error: {'out of memory' if isinstance(error, MemoryError) else error}", style="red")
        code = status.BAD_INPUT
    return status.INTERNAL_ERROR if SearchWarning in categories and code != status.INTERRUPTED else code


def _app(arguments: list[str]) -> typer.Typer:
    # Help in rich markup would take longer to import than all the rest.
    app = typer.Typer(
        add_completion=False,
        rich_markup_mode=None,
        context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110},
    )
    app.callback()(_paretoshop)
    for name in [name for name in COMMANDS if [name] == arguments[:1]] or COMMANDS:
        app.command(name)(getattr(import_module(f"paretoshop.cli.{name}"), name))
    return app


def _show_version(asked: bool) -> None:
    if asked:
        say(f"paretoshop {__version__}")
        raise typer.Exit


def _paretoshop(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    """Pareto fronts of schedules for job shops and flow shops, with proofs where they can be had.

    To begin, try: paretoshop solve nanjing
    """
