"""The list of commands, and the one place where bad input becomes a message."""

import warnings
from collections import Counter
from collections.abc import Callable
from typing import Annotated, Any

import typer
from typer.core import TyperCommand

from paretoshop import __version__
from paretoshop.cli import status
from paretoshop.cli.checks import certify, check, verify
from paretoshop.cli.deciding import simulate, whatif
from paretoshop.cli.planning import diff, explain, promise, repair, replan
from paretoshop.cli.reading import with_reading_options
from paretoshop.cli.results import compare, pick, report
from paretoshop.cli.shops import cases, convert, generate, map_, template
from paretoshop.cli.solve import solve
from paretoshop.cli.study import study
from paretoshop.cli.terminal import say, warn
from paretoshop.instances.errors import InputError, SearchWarning

# They load the library only when called, so that help and usage errors come at once.
_PLANNING = (replan, promise, repair, explain, diff, whatif, simulate)
_IN_ORDER = (
    solve,
    check,
    verify,
    certify,
    compare,
    study,
    pick,
    report,
    *_PLANNING,
    convert,
    cases,
    generate,
    template,
    map_,
)
COMMANDS: dict[str, Callable[..., None]] = {command.__name__.rstrip("_"): command for command in _IN_ORDER}
_FILES_AND_LISTS = ("FILE", "FOLDER", "RESULT", "FRONT", "PLAN", "SHOP", "A,B")
_WRITE_RESULTS = ("solve", "replan", "promise", "repair")


def dispatch(arguments: list[str]) -> int:
    """Run one command, and return its exit status."""
    command = typer.main.get_command(_app())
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


class _Command(TyperCommand):
    def parse_args(self, context: Any, arguments: list[str]) -> list[str]:
        """The last of several values counts. That suits a setting, but would lose a file or a list."""
        given: Counter[Any] = Counter(self.make_parser(context).parse_args(list(arguments))[2])
        for option, count in given.items():
            if count > 1 and option.metavar in _FILES_AND_LISTS and not option.multiple:
                message = f"{option.opts[0]} is given {count} times, but takes one value"
                if option.name == "out" and self.name in _WRITE_RESULTS:
                    message += ". Write .json, and make the other files from that with paretoshop report"
                raise InputError(message)
        return super().parse_args(context, arguments)


def _app() -> typer.Typer:
    # Help in rich markup would take longer to import than all the rest.
    app = typer.Typer(
        add_completion=False,
        rich_markup_mode=None,
        context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110},
    )
    app.callback()(_paretoshop)
    for name, command in COMMANDS.items():
        app.command(name, cls=_Command)(with_reading_options(command))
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
