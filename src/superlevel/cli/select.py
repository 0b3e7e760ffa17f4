"""`superlevel select`: from a trial's data file to a selection."""

from types import SimpleNamespace
from typing import Any

import click

from superlevel.basics.atomic import writable_target
from superlevel.cli import flags as shared
from superlevel.cli.analysis import analyse
from superlevel.cli.combinations import settle
from superlevel.cli.console import gathering_warnings, show, show_json
from superlevel.cli.flags import one_of, repeatable
from superlevel.cli.method_options import SCALES, TESTS
from superlevel.cli.outputs import as_fields, as_text, check_figure, provenance, write_figure
from superlevel.cli.plans.rehearsal import rehearse
from superlevel.cli.plans.spec import follow_plan, write_plan
from superlevel.errors import InputError
from superlevel.inputs.options import TARGETS

_question = shared.together(
    click.option("--outcome", metavar="COLUMN", help="The response."),
    repeatable("--success", "LEVEL", "The level of --outcome or --event that counts as 1."),
    click.option("--tau", type=float, help="The threshold, in the outcome's units."),
    repeatable("--increasing", "COLUMN", "A covariate with which the outcome rises."),
    repeatable("--decreasing", "COLUMN", "A covariate with which the outcome falls."),
    repeatable("--unordered", "COLUMN", "A covariate whose levels are separate groups."),
    repeatable("--covariate", "COLUMN", "A covariate with no direction stated; not for iss."),
    one_of(
        "--method",
        ("iss", "glm", "contrast", "score"),
        "Assume only the directions; fit a model of the mean, or of a ratio or difference between "
        "arms; or learn a score.",
    ),
    shared.alpha(0.05),
    shared.side,
    one_of("--target", TARGETS, "Seek outcomes of at least tau, or at most."),
    shared.seed,
)
_survival = shared.together(
    click.option("--time", metavar="COLUMN", help="The time to an event, in place of --outcome."),
    click.option("--event", metavar="COLUMN", help="1 for an event, 0 for censoring."),
    click.option("--censored", metavar="COLUMN", help="Positive if censored, as ADaM's CNSR."),
    click.option(
        "--at", type=float, metavar="TIME", help="Ask about being event-free beyond this."
    ),
    click.option(
        "--rmst",
        is_flag=False,
        flag_value="at",
        metavar="[TIME]",
        help="Ask about the mean event-free time up to --at, or to TIME.",
    ),
    repeatable("--strata", "COLUMN", "Groups that may differ in censoring, or in baseline hazard."),
)
_plan = shared.together(
    click.option("--spec", metavar="FILE", help="Take the flags from this TOML plan."),
    click.option(
        "--write-spec",
        metavar="FILE",
        help="Check the flags against the data, reading no outcome, and write them as a plan.",
    ),
)
_results = shared.together(
    click.option("--rules", type=int, metavar="K", help="Simplify to at most K plain rules."),
    click.option(
        "--false-share", type=float, metavar="Q", help="Select more, with a share Q of them wrong."
    ),
    click.option("--report", metavar="FILE", help="Write an HTML report."),
    shared.plot,
    click.option("--save", metavar="FILE", help="Save the selection as JSON, for apply."),
    shared.as_json,
)
_isotonic = shared.together(
    one_of(
        "--test", TESTS, "auto is binary for 0/1, mean for effects and survival, else the median."
    ),
    click.option(
        "--bounds",
        type=(float, float),
        metavar="LOW HIGH",
        help="The limits of the outcome's scale, for --test bounded or --treatment.",
    ),
    click.option("--theta", default=0.5, show_default=True, help="The quantile to test."),
    click.option("--sigma2", type=float, help="subgaussian: the variance parameter."),
    one_of("--boundary", ("mixture", "lil"), "subgaussian: the boundary."),
    click.option(
        "--rho", default=0.5, help="Tunes subgaussian or mean.  [default: 0.5; for mean, 10]"
    ),
    shared.refinements,
    one_of("--ties", ("pool", "index"), "index takes tied rows in file order, as R's ISS does."),
    one_of("--scale", SCALES, "The units of distance. rank suits skewed covariates."),
    click.option("--no-scale", is_flag=True, help="The same as --scale none."),
    click.option("--hypotheses", type=int, metavar="M", help="Test only the first M rows' points."),
    repeatable("--order", "COLUMN=A,B,C", "The levels of an ordered text covariate, lowest first."),
    click.option("--train", default=0.3, show_default=True, help="score: the share to learn on."),
    shared.workers,
)
_parametric = shared.together(
    click.option("--formula", help='The terms, such as "sex * age + log(dose)".'),
    one_of(
        "--family", ("auto", "normal", "binomial", "poisson", "gamma", "cox"), "The distribution."
    ),
    click.option("--link", metavar="NAME", help="Such as probit or log.  [default: the family's]"),
    one_of("--covariance", ("auto", "model", "HC3"), "auto is the robust HC3 where it is needed."),
    repeatable("--region", "COLUMN=LOW:HIGH", "Where the claim holds; list levels as COLUMN=A,B."),
    click.option("--exposure", metavar="COLUMN", help="contrast: time at risk, for a rate ratio."),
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
@shared.section("Times to an event", _survival)
@shared.section("Results", _results)
@shared.section("An analysis plan", _plan)
@shared.section("For --method iss and score", _isotonic)
@shared.section("For --method glm and contrast", _parametric)
@shared.section("Treatment effects", _effects)
@shared.section("Reading the file", _rows)
@click.pass_context
def select(context: click.Context, **_: Any) -> None:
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
      superlevel select adtte.xpt --time AVAL --censored CNSR --method contrast --tau 0.8 \\
          --target below --treatment TRTP --treated Drug --covariate AGE --report report.html
    """
    plan = context.params["spec"]
    if plan is not None and context.params["write_spec"] is not None:
        raise InputError("--spec follows a plan, and --write-spec makes one. Keep one.")
    digest = None if plan is None else follow_plan(context, plan)
    flags = SimpleNamespace(**context.params, spec_sha256=digest)
    settle(flags)
    check_figure(flags.plot)
    outputs = {"--plot": flags.plot, "--save": flags.save, "--report": flags.report}
    outputs["--write-spec"] = flags.write_spec
    for path in outputs.values():
        if path is not None:
            writable_target(path)
    shared.refuse_overwriting([flags.file, plan or "-"], outputs)
    if flags.report is not None:
        from superlevel.reporting.page.report import check_report_path

        check_report_path(flags.report)
    if flags.write_spec is None:
        _run(context, flags)
    else:
        _prespecify(context, flags)


def _run(context: click.Context, flags: Any) -> None:
    with gathering_warnings() as cautions:
        found, trial = analyse(flags)
        check = found.check()
        if flags.save is not None:
            found.save(flags.save)
        if flags.plot is not None:
            write_figure(found, flags.plot)
    if flags.report is not None:
        from superlevel.reporting.page.report import write_report

        with gathering_warnings() as of_the_figure:
            write_report(found, check, flags.report, provenance(context, flags, trial), cautions)
        cautions += [caution for caution in of_the_figure if caution not in cautions]
    if check.contradicted:
        cautions.append(str(check))
    if flags.json:
        more = {
            "selected_rows": trial.rows[found.selected] + 1,
            "rows": trial.counts._asdict(),
            "summary": found.summary().reset_index().to_dict("records"),
            "check": {
                "contradicted": check.contradicted,
                "evidence": check.evidence.to_dict("records"),
            },
        }
        show_json(as_fields(found) | more, cautions)
    else:
        show(as_text(found), cautions)


def _prespecify(context: click.Context, flags: Any) -> None:
    with gathering_warnings() as cautions:
        trial = rehearse(flags)
    digest, counts = write_plan(context, flags.write_spec), trial.counts
    if flags.json:
        fields = {"spec_sha256": digest, "rows": counts._asdict(), "notes": trial.notes}
        show_json(fields, cautions)
        return
    said = [
        f"Wrote {flags.write_spec}, with SHA-256 {digest}.",
        f"The plan suits {trial.table.name}, where it would use up to {counts.used:,} of "
        f"{counts.read:,} rows. No outcome was read.",
    ]
    show("\n".join([*said, *trial.notes]), cautions)
