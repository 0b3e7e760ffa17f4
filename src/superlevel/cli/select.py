"""`superlevel select`: from a trial's data file to a selection."""

from types import SimpleNamespace
from typing import Any

import click

from superlevel.atomic import writable_target
from superlevel.cli import flags as shared
from superlevel.cli.analysis import TESTS, analyse
from superlevel.cli.console import gathering_warnings, show, show_json
from superlevel.cli.flags import one_of, repeatable
from superlevel.cli.outputs import as_fields, as_text, check_figure, write_figure
from superlevel.inputs.options import TARGETS

_question = shared.together(
    click.option("--outcome", metavar="COLUMN", required=True, help="The response."),
    repeatable("--success", "LEVEL", "The level of the outcome that counts as 1."),
    click.option("--tau", type=float, required=True, help="The threshold, in the outcome's units."),
    repeatable("--increasing", "COLUMN", "A covariate with which the outcome rises."),
    repeatable("--decreasing", "COLUMN", "A covariate with which the outcome falls."),
    repeatable("--unordered", "COLUMN", "A covariate whose levels are separate groups."),
    one_of(
        "--method", ("iss", "glm"), "Assume only the directions, or a generalised linear model."
    ),
    shared.alpha(0.05),
    shared.side,
    one_of("--target", TARGETS, "Seek outcomes of at least tau, or at most."),
    shared.seed,
)
_results = shared.together(
    shared.plot,
    click.option("--save", metavar="FILE", help="Save the selection as JSON, for apply."),
    shared.as_json,
)
_isotonic = shared.together(
    one_of("--test", TESTS, "auto is binary for a 0/1 outcome, else the median."),
    click.option(
        "--bounds",
        type=(float, float),
        metavar="LOW HIGH",
        help="The limits of the outcome's scale, for --test bounded or --treatment.",
    ),
    click.option("--theta", default=0.5, show_default=True, help="The quantile to test."),
    click.option("--sigma2", type=float, help="subgaussian: the variance parameter."),
    one_of("--boundary", ("mixture", "lil"), "subgaussian: the boundary."),
    click.option("--rho", default=0.5, show_default=True, help="subgaussian: tunes the mixture."),
    shared.refinements,
    one_of("--ties", ("pool", "index"), "index takes tied rows in file order, as R's ISS does."),
    click.option("--no-scale", is_flag=True, help="Measure distances in the data's own units."),
    click.option("--hypotheses", type=int, metavar="M", help="Test only the first M rows' points."),
    repeatable("--order", "COLUMN=A,B,C", "The levels of an ordered text covariate, lowest first."),
    shared.workers,
)
_parametric = shared.together(
    repeatable("--covariate", "COLUMN", "A covariate, with no direction stated."),
    click.option("--formula", help='The terms, such as "sex * age + log(dose)".'),
    one_of("--family", ("auto", "normal", "binomial", "poisson", "gamma"), "The distribution."),
    click.option("--link", metavar="NAME", help="Such as probit or log.  [default: the family's]"),
    one_of("--covariance", ("auto", "model", "HC3"), "auto is the robust HC3 for effects only."),
    repeatable("--region", "COLUMN=LOW:HIGH", "Where the claim holds; list levels as COLUMN=A,B."),
    click.option("--draws", type=int, help="Directions to simulate for the band constant."),
)
_effects = shared.together(
    click.option("--treatment", metavar="COLUMN", help="The arm. tau is then an effect."),
    shared.arm("--treated", "The treated arm, unless arms are 0 and 1."),
    shared.arm("--control", "The control arm. Other arms are left out."),
    click.option(
        "--propensity",
        metavar="P|COLUMN",
        help="The chance of the treated arm, out of the two.  [default: estimated]",
    ),
    repeatable("--adjust", "COLUMN", "A baseline covariate to adjust for, beside the subgroup's."),
    one_of("--estimator", ("dr", "ipw"), "Doubly robust, or weighted by a known propensity."),
    click.option("--folds", default=4, show_default=True, help="Folds for cross-fitting."),
)
_rows = shared.together(
    repeatable("--where", "COLUMN=LEVEL", "Use only these rows; COLUMN= means empty."),
    repeatable("--id", "COLUMN", "The patient's identifier.  [default: USUBJID or the like]"),
    click.option(
        "--allow-repeated-ids",
        is_flag=True,
        help="Rows with one identifier are different patients.",
    ),
    click.option(
        "--uncensored", is_flag=True, help="No outcome is censored, whatever other columns suggest."
    ),
    click.option("--drop-missing", is_flag=True, help="Leave out rows that lack a used value."),
    click.option(
        "--spellings",
        type=click.Choice(["merge", "keep"], case_sensitive=False),
        help="What to do with levels such as Male and male.",
    ),
    shared.reading,
)


@click.command(cls=shared.Sectioned, short_help="Select patients from a trial's data file.")
@click.argument("file")
@shared.section("The question", _question)
@shared.section("Results", _results)
@shared.section("For --method iss", _isotonic)
@shared.section("For --method glm", _parametric)
@shared.section("Treatment effects", _effects)
@shared.section("Reading the file", _rows)
def select(**options: Any) -> None:
    """Select the patients whose expected outcome, or treatment effect, reaches tau.

    FILE is CSV, TSV, space-separated text, Excel, Parquet, Dataset-JSON, or a SAS, Stata or SPSS
    data set, with one row per patient; - is standard input. Repeat a covariate's flag, --success,
    --adjust or --where to name several.

    \b
    Examples:
      superlevel select trial.csv --outcome ae_free --tau 0.8 --decreasing exposure \\
          --unordered sex --plot safe.png --save safe.json
      superlevel select trial.csv --outcome ae_free --tau 0.8 --method glm \\
          --formula "sex * log(exposure)" --side two-sided
      superlevel select trial.csv --outcome change --tau 2 --increasing marker \\
          --treatment arm --treated drug --control placebo --propensity 0.5 --adjust age
    """
    flags = SimpleNamespace(**options)
    check_figure(flags.plot)
    if flags.save is not None:
        writable_target(flags.save)
    shared.refuse_overwriting([flags.file], {"--plot": flags.plot, "--save": flags.save})
    with gathering_warnings() as cautions:
        found, trial = analyse(flags)
        if flags.save is not None:
            found.save(flags.save)
        if flags.plot is not None:
            write_figure(found, flags.plot)
    if flags.json:
        show_json(as_fields(found) | {"selected_rows": trial.rows[found.selected] + 1}, cautions)
    else:
        show(as_text(found), cautions)
