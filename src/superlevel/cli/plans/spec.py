"""An analysis plan: the flags of `select`, fixed in a TOML file."""

import difflib
import hashlib
import tomllib
from pathlib import Path
from typing import Any

import click
from click.core import ParameterSource

from superlevel.basics.atomic import replacing, writable_target
from superlevel.cli.flags import given
from superlevel.errors import InputError

FORMAT_VERSION = 1
_OWN = ("file", "spec", "write_spec")
_OUTPUTS = ("plot", "save", "report", "json", "workers")  # which never change the result
_ALWAYS = ("method", "alpha", "side", "target", "seed")
_HEADER = "# An analysis plan. Run it with: superlevel select FILE --spec THIS_FILE\n"


def _options(context: click.Context) -> dict[str, Any]:
    return {str(p.name): p for p in context.command.params if p.name not in _OWN}


def _key(name: str) -> str:
    return name.replace("_", "-")


def follow_plan(context: click.Context, path: str) -> str:
    """Put the plan's flags in the context, and return the plan's SHA-256."""
    try:
        data = Path(path).expanduser().read_bytes()
        entries = tomllib.loads(data.decode("utf-8-sig"))
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}.") from None
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path} is not a TOML file in UTF-8: {error}. Correct it.") from None
    options = _options(context)
    plan = _by_option(entries, options, path)
    words = [word for name, value in plan.items() for word in _words(options[name], value, path)]
    try:
        planned, usual = (
            context.command.make_context("select", [*flags, "FILE"]).params for flags in (words, [])
        )
    except (click.ClickException, InputError) as error:
        cause = error.format_message() if isinstance(error, click.ClickException) else error
        raise InputError(f"In {path}: {cause}") from None
    for name, option in options.items():
        if name in _OUTPUTS and name not in plan:
            continue
        if given(name) and context.params[name] != planned[name]:
            says = f"has {_key(name)} = {plan[name]!r}" if name in plan else "leaves it out"
            raise InputError(
                f"{option.opts[-1]} contradicts {path}, which {says}. Remove the flag."
            )
        context.params[name] = planned[name]
        # A plan may spell out defaults that do not apply to its method. That of rho is not Mean's.
        if planned[name] != usual[name] or (
            name in plan and name == "rho" and planned["test"] == "mean"
        ):
            context.set_parameter_source(name, ParameterSource.COMMANDLINE)
    return hashlib.sha256(data).hexdigest()


def _by_option(entries: dict[str, Any], options: dict[str, Any], path: str) -> dict[str, Any]:
    plan: dict[str, Any] = {}
    for key, value in entries.items():
        if (name := key.replace("-", "_")) in plan:
            raise InputError(f"{path} has the key {_key(name)} twice, spelt in two ways. Keep one.")
        if name not in (*options, "format_version"):
            close = difflib.get_close_matches(key.lower(), map(_key, options), n=1)
            remedy = f"Did you mean {close[0]!r}?" if close else "Keys are the flags of select."
            raise InputError(f"{path} has the unknown key {key!r}. {remedy}")
        plan[name] = value
    if (version := plan.pop("format_version", FORMAT_VERSION)) != FORMAT_VERSION:
        newer = isinstance(version, int) and version > FORMAT_VERSION
        raise InputError(
            f"{path} has format {version!r}, and this release reads format {FORMAT_VERSION}. "
            + ("Upgrade superlevel." if newer else "Write that as a bare number.")
        )
    return plan


def _words(option: Any, value: Any, path: str) -> list[str]:
    """Write an entry as it would be typed, so that it is checked in the same way."""
    flag, values = option.opts[-1], value if isinstance(value, list) else [value]
    if isinstance(value, bool) and (option.is_flag or option.name == "rmst"):
        return [flag if option.is_flag else f"{flag}=at"] * value
    fits = option.multiple or len(values) == option.nargs
    if option.is_flag or not fits or any(type(each) not in (str, int, float) for each in values):
        wanted = (
            "a list of texts"
            if option.multiple
            else "two numbers"
            if option.nargs > 1
            else "one value"
        )
        wanted = "true or false" if option.is_flag else wanted
        raise InputError(f"In {path}, {flag[2:]} is {value!r}. Give it {wanted}.")
    return [flag, *map(str, values)] if option.nargs > 1 else [f"{flag}={each}" for each in values]


def write_plan(context: click.Context, path: str) -> str:
    """Write the flags that were given, and return the file's SHA-256."""
    import tomli_w

    entries: dict[str, Any] = {"format-version": FORMAT_VERSION}
    for name in _options(context):
        if (given(name) and name != "json") or name in _ALWAYS:
            value = context.params[name]
            if isinstance(value, tuple):
                value = ["=".join(each) if isinstance(each, tuple) else each for each in value]
            entries[_key(name)] = True if (name, value) == ("rmst", "at") else value
    data = (_HEADER + tomli_w.dumps(entries)).encode()
    if (target := writable_target(path)).exists() and target.read_bytes() != data:
        raise InputError(f"{path} holds another plan. Delete it first, or name a new file.")
    with replacing(path) as temporary:
        temporary.write_bytes(data)
    return hashlib.sha256(data).hexdigest()
