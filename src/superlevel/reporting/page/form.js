// Decides a new patient from the data that form.py describes. Every sum runs in the order that
// the package uses, so that a patient on a cut-off gets the same answer.
(() => {
  "use strict";
  const arms = JSON.parse(document.getElementById("sets").textContent);
  const fields = [...document.querySelectorAll("#patient [data-covariate]")];
  const answers = [...document.querySelectorAll("output")];

  const compare = (test) => (a, b) => (Number.isNaN(a) || Number.isNaN(b) ? NaN : +test(a, b));
  const operations = {
    negative: (a) => -a,
    absolute: Math.abs,
    sqrt: Math.sqrt,
    square: (a) => a * a,
    add: (a, b) => a + b,
    subtract: (a, b) => a - b,
    multiply: (a, b) => a * b,
    divide: (a, b) => a / b,
    minimum: Math.min,
    maximum: Math.max,
    less: compare((a, b) => a < b),
    less_equal: compare((a, b) => a <= b),
    greater: compare((a, b) => a > b),
    greater_equal: compare((a, b) => a >= b),
    equal: compare((a, b) => a === b),
    not_equal: compare((a, b) => a !== b),
    power: Math.pow,
  };
  const countUpTo = (cuts, value) => cuts.filter((cut) => cut <= value).length;

  function spline(value, breaks, pieces, carriesOn) {
    if (!carriesOn && !(breaks[0] <= value && value <= breaks.at(-1))) return NaN;
    const piece = countUpTo(breaks.slice(1, -1), value);
    return pieces[piece].reduce((total, next) => total * (value - breaks[piece]) + next, 0);
  }

  function evaluate([kind, ...rest], x) {
    if (kind === "number") return rest[0];
    if (kind === "column") return x[rest[0]];
    if (kind === "lookup") return rest[2][rest[1].indexOf(evaluate(rest[0], x))] ?? NaN;
    if (kind === "spline") return spline(evaluate(rest[0], x), ...rest.slice(1));
    return (operations[kind] ?? Math[kind])(...rest.map((part) => evaluate(part, x)));
  }

  const inDomain = ({ domain }, x) =>
    !domain ||
    domain.axes.every(({ values, range }, j) =>
      values ? values.includes(x[j]) : range[0] <= x[j] && x[j] <= range[1],
    );
  const scoreOf = ({ table }, x) =>
    table.reduce(
      (total, { cuts, points, missing }, j) =>
        total + (Number.isNaN(x[j]) ? missing : points[countUpTo(cuts, x[j])]),
      0,
    );

  // Gives a model's linear predictor and its standard error.
  function predict(set, x) {
    const z = set.terms.map((term, k) => evaluate(term.expression, x) - set.origin[k]);
    let estimate = 0;
    let square = 0;
    z.forEach((value, k) => {
      estimate += set.coefficients[k] * value;
      let partial = 0;
      for (let j = k; j < z.length; j++) partial += set.covariance_root[j][k] * z[j];
      square += partial * partial;
    });
    return [estimate, Math.sqrt(square)];
  }

  const holds = {
    boxes(set, x) {
      if (!inDomain(set, x)) return set.outside ?? set.complement;
      const inBox = (low, k) =>
        x.every((value, j) => (low[j] ?? value) <= value && value <= (set.highs[k][j] ?? value));
      return set.lows.some(inBox) !== set.complement;
    },
    score(set, x) {
      const sign = set.relation === ">=" ? 1 : -1;
      const beyond = set.cutoff !== null && sign * scoreOf(set, x) >= sign * set.cutoff;
      return beyond !== set.complement;
    },
    band(set, x) {
      const upper = set.set === "upper";
      if (!inDomain(set, x)) return upper;
      const [estimate, error] = predict(set, x);
      const margin =
        (estimate - set.threshold) * (set.relation === ">=" ? 1 : -1) +
        error * (upper ? set.constant : -set.constant);
      return Number.isFinite(margin) ? margin >= 0 : upper;
    },
  };

  function normal(x) {
    if (Math.abs(x) > 7) return +(x > 0);
    let total = 0;
    for (let k = 1, term = x; k < 400; k += 2, term *= (x * x) / k) total += term;
    return 0.5 + (total * Math.exp((-x * x) / 2)) / Math.sqrt(2 * Math.PI);
  }

  const inverses = {
    identity: (x) => x,
    log: Math.exp,
    ratio: Math.exp,
    sqrt: (x) => Math.max(x, 0) ** 2,
    inverse: (x) => 1 / Math.max(x, 0),
    inverse_squared: (x) => Math.max(x, 0) ** -0.5,
    logit: (x) => 1 / (1 + Math.exp(-x)),
    probit: normal,
    cloglog: (x) => -Math.expm1(-Math.exp(x)),
    loglog: (x) => Math.exp(-Math.exp(-x)),
    cauchy: (x) => 0.5 + Math.atan(x) / Math.PI,
  };

  // A bound is rounded outward, so that it claims no more than was shown.
  function short(value, round, width) {
    if (!Number.isFinite(value)) return "infinity";
    const size = Math.min(Math.abs(value) || 1, 10 * width || Infinity);
    const step = 10 ** (Math.floor(Math.log10(size)) - 2);
    return `${+(round(value / step) * step).toPrecision(12)}`;
  }

  function bounds(model, x) {
    const [estimate, error] = predict(model, x);
    if (!Number.isFinite(estimate + error)) return "";
    const at = (way) => inverses[model.link](estimate + way * model.constant * error) * model.scale;
    const [low, high] = [Math.min(at(-1), at(1)), Math.max(at(-1), at(1))];
    const edges = {
      low: `at least ${short(low, Math.floor, high - low)}`,
      high: `at most ${short(high, Math.ceil, high - low)}`,
    };
    return (
      `The model's ${model.measure} is ${short(at(0), Math.round, high - low)}. With ` +
      `${model.confidence} confidence, for all patients at once, it is ` +
      `${model.edges.map((edge) => edges[edge]).join(" and ")}.`
    );
  }

  function explain({ tiers: [{ set }], model }, x) {
    if (x.includes(null)) return "No patient in this comparison had that level.";
    if (!inDomain(set, x)) return "Nothing is claimed outside the region.";
    if (set.kind === "score") return `The score is ${scoreOf(set, x)}.`;
    return model ? bounds(model, x) : "";
  }

  const decides = (x) => (tier) => holds[tier.set.kind](tier.set, x) === (tier.kind === "selected");
  const takesMissing = (j) => (arm) => arm.tiers.every(({ set }) => "missing" in (set.table?.[j] ?? {}));

  // A number field would drop the comma of "1,5" as it is typed, so these are text fields.
  const NUMBER = /^[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?$/i;

  // Gives the encoded value, NaN if it is missing, or else undefined; and what to say of it.
  function understand(field, j) {
    const text = field.value.trim().replace(/^\u2212/, "-");
    if (field.tagName === "SELECT" && field.selectedIndex > 0) return [field.selectedIndex - 1, ""];
    if (text === "") return arms.some(takesMissing(j)) ? [NaN, "read as missing"] : [undefined, ""];
    if (NUMBER.test(text) && Number.isFinite(+text)) return [+text, `read as ${+text}`];
    const advice = text.includes(",") ? "use a point for decimals, and no commas" : "type digits only";
    return [undefined, `not understood: ${advice}`];
  }

  function read(field, j) {
    const [value, remark] = understand(field, j);
    field.setAttribute("aria-invalid", value === undefined && remark !== "");
    field.nextElementSibling.textContent = remark;
    return value;
  }

  function update(event) {
    if (event?.type === "submit") event.preventDefault();
    const entered = fields.map(read);
    arms.forEach((arm, k) => {
      // Each arm numbers its own levels, and has null for one that it lacks.
      const x = entered.map((value, j) => (value in arm.codes[j] ? arm.codes[j][value] : value));
      const known = (value, j) => (Number.isNaN(value) ? takesMissing(j)(arm) : value !== undefined);
      const complete = event !== undefined && x.every(known);
      const tier = complete && ((!x.includes(null) && arm.tiers.find(decides(x))) || { name: "undecided" });
      answers[k].textContent = tier.name ?? "";
      answers[k].dataset.kind = tier.kind ?? "";
      answers[k].nextElementSibling.textContent = complete ? explain(arm, x) : "Enter every value.";
    });
  }

  for (const type of ["input", "change", "submit"]) document.addEventListener(type, update, true);
  update();
})();
