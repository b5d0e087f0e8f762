"""A command for each ready-made model, made from its signature and docstring."""

import importlib
import inspect
import os
import re
import shlex
import textwrap
from collections.abc import Callable
from typing import Any

import click

from .._errors import ModelError
from .._fit import Fit
from .._model import Model
from .._read_data import read_data
from .inputs import Inputs
from .outputs import Outputs, output_options
from .parameters import DataFile, options_of, with_columns_split
from .running import run

_LENGTHS = "fish.csv --length length --age age"
_RINGS = "rings.csv --increment width --age age --year year"
_TAGS = "tags.csv --release release --recapture recapture --time"
_STOCKS = "stocks.csv --spawners spawners --recruits recruits"
_TABLES = "trials.csv --a a --b b --c c --d d"
_SERIES = "response.csv daily.csv"

#: For each command, its package and the arguments of its example.
EXAMPLES = {
    "length-at-age": ("growth", f"{_LENGTHS} --group sex --fix t0=0"),
    "size-attained": ("growth", f"{_LENGTHS} --year year --table growth.xlsx"),
    "size-attained-means": (
        "growth",
        "classes.csv --mean mean --sd sd --n n --age age --year year",
    ),
    "increments": ("growth", f"{_RINGS} --fish fish"),
    "chronology": ("growth", f"{_RINGS} --plot index.png"),
    "back-calculate": (
        "growth",
        "scales.csv --length length --radius radius --annuli ring --method dahl_lea",
    ),
    "tag-recapture": ("growth", f"{_TAGS} years"),
    "fabens": ("growth", f"{_TAGS} released,recaptured"),
    "james": ("growth", f"{_TAGS} years"),
    "stock-recruit": ("recruitment", f"{_STOCKS} --curve ricker"),
    "multi-stock": ("recruitment", f"{_STOCKS} --stock river --curve beverton_holt"),
    "multi-stock-ricker": ("recruitment", f"{_STOCKS} --stock river"),
    "assess": ("statespace", 'cod --fbar-ages 2,4 --f-groups "[[1],[2],[3,4,5]]"'),
    "surplus-production": (
        "statespace",
        'survey.csv --catch catch --index index --year year --priors "r=LogNormal(-1,0.5)"',
    ),
    "random-walk": ("statespace", "survey.csv --value index --time year --forecast 3"),
    "pool": ("meta", "studies.csv --effect effect --variance variance --report studies.html"),
    "odds-ratios": ("meta", _TABLES),
    "log-odds-ratios": ("meta", f"{_TABLES} --table effects.csv"),
    "repeated-measures": ("meta", "visits.csv --response y --study study --fixed dose"),
    "penalized": ("transfer", f"{_SERIES} --smoothing reml"),
    "mixed": ("transfer", f"{_SERIES} --structure scalar"),
    "compare-structures": ("transfer", f"{_SERIES} --structures scalar,multiplicative"),
    "almon": ("transfer", f"{_SERIES} --degree 2"),
    "geometric": ("transfer", _SERIES),
    "fit": ("", "model.plaice --fix sd=1 --save fit.plaice"),
}

#: Fits, given the arguments and the model's options, and the reader of its files.
Work = Callable[[dict[str, Any], Inputs], Any]


class _Command(click.Command):
    """Remembers its arguments for the report, and lists its options by purpose."""

    sections: dict[str, list[click.Parameter]]

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        words = ["plaice", str(self.name), *args]
        ctx.meta["call"] = _windows_line(words) if os.name == "nt" else shlex.join(words)
        return super().parse_args(ctx, args)

    def format_options(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        for title, parameters in self.sections.items():
            records = [p.get_help_record(ctx) for p in parameters if isinstance(p, click.Option)]
            if records:
                with formatter.section(title):
                    formatter.write_dl([record for record in records if record])


def command_named(name: str) -> click.Command:
    if name == "fit":
        return _fit_command()
    package = importlib.import_module(f"plaice.{EXAMPLES[name][0]}")
    model = getattr(package, name.replace("-", "_"))
    options = options_of(model)
    if name == "assess":
        files: list[click.Parameter] = [click.Argument(["folder"], type=DataFile())]
        text = f"{inspect.getdoc(model)}\n\nFOLDER: {inspect.getdoc(package.read_stock)}"

        def assess(given: dict[str, Any], _: Inputs) -> Any:
            return model(package.read_stock(given.pop("folder")), **given)

        return _command(name, text, files + options, [], assess)

    signature = inspect.signature(model).parameters.values()
    files = [
        click.Argument([p.name], type=DataFile(), metavar="FILE" if p.name == "data" else None)
        for p in signature
        if p.kind is not p.KEYWORD_ONLY
    ]

    def fit(given: dict[str, Any], inputs: Inputs) -> Any:
        return inputs.fitted(lambda tables: model(**with_columns_split(given, tables) | tables))

    return _command(name, inspect.getdoc(model) or "", files + options, _reading_options(), fit)


def _fit_command() -> click.Command:
    def fit(given: dict[str, Any], _: Inputs) -> Any:
        from .. import load

        stored = load(given.pop("model_file"))
        given = with_columns_split(given, {})
        if isinstance(stored, Model):
            return stored.fit(**given)
        allowed = ("start", "fix") if isinstance(stored, Fit) else ()
        if refused := [name for name in given if name not in allowed]:
            raise ModelError(f"--{refused[0]} is for a model, but this file holds a finished fit.")
        return stored.refit(**given) if given else stored

    text = (
        "Fit a model that was saved from Python or C++, or show a saved fit.\n\n"
        f"A saved fit is refitted if --start or --fix is given.\n\n{inspect.getdoc(Model.fit)}"
    )
    file = click.Argument(["model_file"], type=DataFile())
    return _command("fit", text, [file, *options_of(Model.fit)], [], fit)


def _reading_options() -> list[click.Parameter]:
    """`read_data`'s, except that the model tells which columns it cannot do without."""
    drop = click.Option(
        ["--drop-missing"],
        is_flag=True,
        help="Leave out the rows that lack a value which the model needs, and count them.",
    )
    return [*(option for option in options_of(read_data) if option.name != drop.name), drop]


def _command(
    name: str, text: str, own: list[click.Parameter], reading: list[click.Parameter], work: Work
) -> click.Command:
    writing = output_options()

    def callback(**values: Any) -> None:
        context = click.get_current_context()

        def typed(parameters: list[click.Parameter]) -> dict[str, Any]:
            """What the user did not give is left to the function's own default."""
            default = click.core.ParameterSource.DEFAULT
            names = (str(parameter.name) for parameter in parameters)
            return {n: values[n] for n in names if context.get_parameter_source(n) is not default}

        def fit() -> Any:
            inputs = Inputs(typed([p for p in own if isinstance(p.type, DataFile)]), typed(reading))
            outputs.check(inputs.paths())
            return work(typed(own), inputs)

        outputs = Outputs(**typed(writing), call=context.meta["call"])
        context.exit(run(fit, outputs))

    example = f"plaice {name} {EXAMPLES[name][1]}"
    command = _Command(
        name,
        callback=callback,
        params=[*own, *reading, *writing],
        help=_in_command_style(text, own),
        short_help=textwrap.shorten(text.split("\n")[0].replace("`", ""), 130, placeholder="..."),
        epilog=f"\b\nExample:\n  {example}",
    )
    command.sections = {"Model": own, "Reading": reading, "Output": writing}
    return command


def _in_command_style(text: str, parameters: list[click.Parameter]) -> str:
    """A docstring, with `year_effects="ar1"` as --year-effects ar1, and its lists kept as lists."""
    flags = {p.name: p.opts[0] for p in parameters if isinstance(p, click.Option)}

    def respell(match: re.Match[str]) -> str:
        if match[1] not in flags:
            return match[0]
        value = re.sub(r'^\{"(\w+)": (.*)\}$', r"\1=\2", match[2] or "").strip('"')
        return flags[match[1]] + (f" {value}" if value not in ("", "True") else "")

    # The opening line names estimates, which may share an option's name.
    opening, _, rest = text.partition("\n\n")
    rest = re.sub(r"`(\w+)(?:=([^`]+))?`", respell, rest).replace("\n\n- ", "\n\n\b\n- ")
    return f"{opening}\n\n{rest}".replace("`", "")


def _windows_line(words: list[str]) -> str:
    import subprocess

    return subprocess.list2cmdline(words)
