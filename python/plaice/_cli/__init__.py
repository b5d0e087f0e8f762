"""The `plaice` command."""

import difflib
from pathlib import Path
from typing import Any

import click

from .. import __version__, _core
from .commands import EXAMPLES, command_named

_FAMILIES = {
    "growth": "Growth",
    "recruitment": "Stock and recruitment",
    "statespace": "State-space models and stock assessment",
    "meta": "Meta-analysis",
    "transfer": "Yearly responses to a daily covariate",
    "": "Your own model",
}


class _Commands(click.Group):
    """A model's package is imported only when its command is wanted."""

    def list_commands(self, ctx: click.Context) -> list[str]:
        return sorted(EXAMPLES)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        name = cmd_name.replace("_", "-")
        return command_named(name) if name in EXAMPLES else None

    def format_commands(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        for family, title in _FAMILIES.items():
            names = [name for name, (package, _) in EXAMPLES.items() if package == family]
            with formatter.section(title):
                formatter.write_dl([(name, command_named(name).short_help or "") for name in names])

    def resolve_command(self, ctx: click.Context, args: list[str]) -> Any:
        unknown = not args[0].startswith("-") and args[0].replace("_", "-") not in EXAMPLES
        if unknown and (close := difflib.get_close_matches(args[0], EXAMPLES)):
            ctx.fail(f"No such command '{args[0]}'. Did you mean {' or '.join(close)}?")
        return super().resolve_command(ctx, args)


def _folder_option(flag: str, folder: str, description: str) -> Any:
    def show(context: click.Context, _: click.Parameter, wanted: bool) -> None:
        if wanted:
            click.echo(Path(_core.__file__).parent / folder)
            context.exit()

    return click.option(
        flag, is_flag=True, is_eager=True, expose_value=False, callback=show, help=description
    )


@click.group(
    "plaice",
    cls=_Commands,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
    epilog="\b\nExample:\n  plaice length-at-age fish.xlsx --length fl --age age --report fit.html",
)
@click.version_option(__version__, message="plaice %(version)s")
@_folder_option("--cmake-dir", "lib/cmake/plaice", "Print the folder of the CMake package.")
@_folder_option("--include-dir", "include", "Print the folder of the C and C++ headers.")
def main() -> None:
    """Fit a ready-made model to a CSV, text, xlsx or Parquet file.

    The exit status is 0 for a converged fit, 1 for one that is not, and 2 for bad input.
    """
