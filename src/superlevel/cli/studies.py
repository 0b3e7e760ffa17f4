"""`superlevel simulate` and `superlevel plan`."""

import runpy
from types import SimpleNamespace
from typing import Any

import click

import superlevel as sl
from superlevel.cli import flags as shared
from superlevel.cli.console import gathering_warnings, show, show_json
from superlevel.cli.messages import speaking_of_flags
from superlevel.cli.outputs import check_figure, write_figure
from superlevel.errors import InputError
from superlevel.simulation.methods import BUILT_IN
from superlevel.simulation.runner import DEFAULT_METHODS, ISS_OPTIONS


def _list_scenarios(context: click.Context, _: click.Parameter, wanted: bool) -> None:
    if wanted:
        width = max(map(len, sl.scenarios))
        for name, scenario in sl.scenarios.items():
            print(f"{name:{width}}  {scenario.description}; τ = {scenario.tau:g}")
        context.exit()


_study = shared.together(
    click.option("--replications", default=200, show_default=True, help="Trials at each size."),
    shared.alpha(0.1),
    shared.side,
    shared.refinements,
    click.option(
        "--points", default=100_000, show_default=True, help="Fresh patients to score each trial."
    ),
    shared.seed,
    shared.workers,
    click.option("--checkpoint", metavar="FILE", help="Record progress, and resume from it."),
    shared.plot,
    shared.as_json,
    click.option(
        "--list",
        is_flag=True,
        is_eager=True,
        expose_value=False,
        callback=_list_scenarios,
        help="List the built-in scenarios and exit.",
    ),
)


@click.command(short_help="Estimate error rates and power in a scenario.")
@click.argument("scenario")
@click.option(
    "--method",
    type=click.Choice(list(BUILT_IN)),
    multiple=True,
    default=DEFAULT_METHODS,
    show_default=True,
    help="A method to study. Repeat it for several.",
)
@click.option(
    "-n",
    "--n",
    multiple=True,
    default=(125, 250, 500, 1000),
    show_default=True,
    help="A number of patients. Repeat it for several.",
)
@_study
def simulate(**options: Any) -> None:
    """Estimate the Type I error, false selection rate and power of methods in SCENARIO.

    SCENARIO is a name from --list, or FILE.py:NAME for a Scenario in your own script.

    \b
    Examples:
      superlevel simulate logistic --n 250 --n 500 --plot study.png
      superlevel simulate step --method iss --calibration exact --json
    """
    flags = SimpleNamespace(**options)
    with gathering_warnings() as cautions:
        scenario, settings = _prepare(flags, flags.method)
        methods = list(dict.fromkeys(flags.method)) if shared.given("method") else DEFAULT_METHODS
        with speaking_of_flags():
            study = sl.simulate(scenario, methods, n=flags.n, **settings)
        if flags.plot is not None:
            write_figure(study, flags.plot)
    if flags.json:
        show_json(_fields(study), cautions)
    else:
        show(str(study), cautions)


@click.command(short_help="Find the sample size that reaches a power.")
@click.argument("scenario")
@shared.one_of("--method", BUILT_IN, "The method that the trial will use.")
@click.option(
    "--power", default=0.8, show_default=True, help="The mean share of the subgroup to select."
)
@click.option("--limit", default=10_000, show_default=True, help="The largest size to try.")
@_study
def plan(**options: Any) -> None:
    """Find the least number of patients at which a method reaches a power in SCENARIO.

    SCENARIO is a name from --list, or FILE.py:NAME for a Scenario in your own script.

    \b
    Examples:
      superlevel plan logistic --power 0.5 --plot power.png
      superlevel plan design.py:expected --method glm --checkpoint plan.jsonl
    """
    flags = SimpleNamespace(**options)
    with gathering_warnings() as cautions:
        scenario, settings = _prepare(flags, [flags.method])
        with speaking_of_flags():
            size = sl.sample_size(
                scenario, flags.method, power=flags.power, limit=flags.limit, **settings
            )
        if flags.plot is not None:
            write_figure(size, flags.plot)
    if flags.json:
        answer = {name: getattr(size, name) for name in ("n", "interval", "power", "limit")}
        show_json(answer | _fields(size._study), cautions)
    else:
        show(str(size), cautions)


def _prepare(flags: Any, methods: Any) -> tuple[Any, dict[str, Any]]:
    shared.only_with(any(name.startswith("iss") for name in methods), "--method iss", *ISS_OPTIONS)
    check_figure(flags.plot)
    shared.refuse_overwriting([], {"--checkpoint": flags.checkpoint, "--plot": flags.plot})
    names = ["replications", "alpha", "side", "points", "workers", "checkpoint"]
    names += filter(shared.given, ISS_OPTIONS)
    settings = {name: getattr(flags, name) for name in names}
    return _scenario(flags.scenario), settings | {"rng": flags.seed}


def _scenario(text: str) -> Any:
    if text in sl.scenarios:
        return sl.scenarios[text]
    path, _, name = text.rpartition(":")
    if not path.endswith(".py"):
        raise InputError(
            f"There is no scenario {text!r}. See --list, or name your own as FILE.py:NAME."
        )
    try:
        scenario = runpy.run_path(path).get(name)
    except Exception as error:  # the user's own script may raise anything
        raise InputError(f"{path} failed with {type(error).__name__}: {error}") from error
    if not isinstance(scenario, sl.Scenario):
        raise InputError(f"{path} has no Scenario named {name!r}. Assign one to that name.")
    return scenario


def _fields(study: Any) -> dict[str, Any]:
    names = ("scenario", "tau", "alpha", "replications", "subgroup_share", "seed")
    return {name: getattr(study, name) for name in names} | {
        "table": study.table.to_dict("records")
    }
