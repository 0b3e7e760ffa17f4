"""Flags that several commands share, and checks of how flags combine."""

import csv
import os
from collections.abc import Callable, Iterable
from typing import Any

import click
from click.core import ParameterSource

from superlevel.errors import InputError
from superlevel.files.table import ReadOptions
from superlevel.inputs.options import SIDES

DEFAULT_SEED = 0
PROCEDURES = ("iss", "holm", "mg-all", "mg-any", "split")


def together(*options: Callable[[Any], Any]) -> Callable[[Any], Any]:
    """Make one decorator of several, keeping their order in the help."""

    def decorate(command: Any) -> Any:
        for option in reversed(options):
            command = option(command)
        return command

    return decorate


def section(title: str, options: Callable[[Any], Any]) -> Callable[[Any], Any]:
    """Declare options that a `Sectioned` command lists under one heading."""

    def decorate(command: Any) -> Any:
        for option in options(command).__click_params__:
            vars(option).setdefault("section", title)
        return command

    return decorate


class Sectioned(click.Command):
    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        ctx.meta.setdefault("superlevel.typed", list(args))  # for the report
        return super().parse_args(ctx, args)

    def format_options(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        sections: dict[str, list[tuple[str, str]]] = {}
        for option in self.get_params(ctx):
            if isinstance(option, click.Option) and (record := option.get_help_record(ctx)):
                sections.setdefault(getattr(option, "section", "Other"), []).append(record)
        for title, records in sections.items():
            with formatter.section(title):
                formatter.write_dl(records)


def one_of(flag: str, choices: Iterable[str], help: str) -> Callable[[Any], Any]:
    """Declare a flag whose first choice is the default."""
    words = list(choices)
    kind = click.Choice(words, case_sensitive=False)
    return click.option(flag, type=kind, default=words[0], show_default=True, help=help)


def repeatable(flag: str, metavar: str, help: str) -> Callable[[Any], Any]:
    """Declare a flag that may be given many times. With = in `metavar`, it yields pairs."""

    def split(_: click.Context, __: click.Parameter, values: tuple[str, ...]) -> Any:
        for value in values:
            if "=" not in value[1:] or value.partition("=")[0][-1] in "<>!":
                raise InputError(f"{flag} is {value!r}. Write it as {metavar}.")
        return tuple(tuple(value.split("=", 1)) for value in values)

    callback = split if "=" in metavar else None
    return click.option(flag, metavar=metavar, multiple=True, callback=callback, help=help)


def listed(text: str) -> list[str]:
    """Split A,B,C. A level that holds a comma goes in double quotes, as in a CSV file."""
    try:
        return next(csv.reader([text], skipinitialspace=True, strict=True)) or [""]
    except csv.Error:
        raise InputError(f"The list {text!r} has a quote that does not close. Close it.") from None


def _recodings(_: click.Context, __: click.Parameter, values: tuple[str, ...]) -> Any:
    found = []
    for value in values:
        column, rest = value.partition("=")[::2]
        old, new = rest.rpartition("=")[::2]  # the old text may hold a sign such as <=
        if not (column and old.strip() and new.strip()):
            raise InputError(f"--recode is {value!r}. Write it as COLUMN=OLD=NEW.")
        found.append((column, old, new))
    return tuple(found)


def arm(flag: str, help: str) -> Callable[[Any], Any]:
    """Declare a flag for one arm. Whoever repeats it means to pool arms, not to keep the last."""

    def only_one(_: click.Context, __: click.Parameter, levels: tuple[str, ...]) -> str | None:
        if len(set(levels)) > 1:
            raise InputError(f"{flag} takes one arm. To pool arms, recode them in the file.")
        return levels[0] if levels else None

    return click.option(flag, metavar="LEVEL", multiple=True, callback=only_one, help=help)


def alpha(default: float) -> Callable[[Any], Any]:
    help = "The greatest chance of any wrong selection."
    return click.option("--alpha", default=default, show_default=True, help=help)


plot = click.option("--plot", metavar="FILE", help="Draw the result to a .png, .pdf or .svg file.")
side = one_of("--side", SIDES, "A set inside the subgroup, one around it, or both.")
seed = click.option(
    "--seed",
    default=DEFAULT_SEED,
    show_default=True,
    help="Seed of every random step.",
)
workers = click.option("--workers", type=int, help="Cores to use. It never changes a result.")
as_json = click.option("--json", is_flag=True, help="Print one JSON object and nothing else.")
refinements = together(
    one_of("--procedure", PROCEDURES, "The multiple testing procedure."),
    one_of("--calibration", ("martingale", "exact"), "exact suits binary and quantile tests."),
    one_of(
        "--neighbourhoods", ("cube", "adaptive"), "adaptive helps if a covariate is irrelevant."
    ),
)
reading = together(
    click.option("--sheet", metavar="NAME", help="The Excel sheet, if several have the columns."),
    click.option("--encoding", metavar="NAME", help="The file's code page, such as cp1250."),
    click.option(
        "--decimal",
        type=click.Choice(["point", "comma"], case_sensitive=False),
        help="The decimal mark, if the file leaves it in doubt.",
    ),
    repeatable("--missing", "TEXT", "A marker of missing values, in place of NA, . and the like."),
    repeatable("--blank", "COLUMN=VALUE", "What an empty cell means, as in DSRAEFL=N."),
    click.option(
        "--recode",
        metavar="COLUMN=OLD=NEW",
        multiple=True,
        callback=_recodings,
        help="Read one value as another, as in 'crp=<0.5=0.25'.",
    ),
)


def read_options(flags: Any) -> ReadOptions:
    return ReadOptions(
        encoding=flags.encoding,
        sheet=flags.sheet,
        decimal={"point": ".", "comma": ",", None: None}[flags.decimal],
        missing=flags.missing,
        blank=dict(flags.blank),
        spellings=getattr(flags, "spellings", "keep"),
        recode=flags.recode,
    )


def given(name: str) -> bool:
    source = click.get_current_context().get_parameter_source(name)
    return source is ParameterSource.COMMANDLINE


def only_with(condition: bool, needs: str, *names: str) -> None:
    """Refuse flags that would have no effect, since their author expected one."""
    for name in names:
        if given(name) and not condition:
            raise InputError(f"--{name.replace('_', '-')} applies only with {needs}.")


def refuse_overwriting(sources: Iterable[str], outputs: dict[str, str | None]) -> None:
    """Check that each output, keyed by its flag, is neither an input nor another output."""
    taken = {os.path.realpath(path): "an input" for path in sources if path != "-"}
    for flag, path in outputs.items():
        if path is not None and path != "-":
            use = taken.setdefault(os.path.realpath(os.path.expanduser(path)), flag)
            if use != flag:
                raise InputError(f"{flag} {path} would overwrite {use}. Choose another name.")
