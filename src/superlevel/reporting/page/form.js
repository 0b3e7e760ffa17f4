// Decides a new patient from the data that form.py describes. Every sum runs in the order that
// the package uses, so that a patient on a cut-off gets the same answer.
(() => {
  "use strict";
  const sets = JSON.parse(document.getElementById("sets").textContent);
  const fields = [...document.querySelectorAll("#patient [data-covariate]")];
  const answer = document.getElementById("answer");
  const detail = document.getElementById("detail");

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
    return operations[kind](...rest.map((part) => evaluate(part, x)));
  }

  const inDomain = ({ domain }, x) =>
    !domain ||
    domain.axes.every(({ values, range }, j) =>
      values ? values.includes(x[j]) : range[0] <= x[j] && x[j] <= range[1],
    );
  const scoreOf = ({ table }, x) =>
    table.reduce((total, { cuts, points }, j) => total + points[countUpTo(cuts, x[j])], 0);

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
      const z = set.terms.map((term, k) => evaluate(term.expression, x) - set.origin[k]);
      let estimate = 0;
      let square = 0;
      z.forEach((value, k) => {
        estimate += set.coefficients[k] * value;
        let partial = 0;
        for (let j = k; j < z.length; j++) partial += set.covariance_root[j][k] * z[j];
        square += partial * partial;
      });
      const margin =
        (estimate - set.threshold) * (set.relation === ">=" ? 1 : -1) +
        Math.sqrt(square) * (upper ? set.constant : -set.constant);
      return Number.isFinite(margin) ? margin >= 0 : upper;
    },
  };

  function decide(x) {
    if (sets.lower && holds[sets.lower.kind](sets.lower, x)) return "selected";
    if (sets.upper && !holds[sets.upper.kind](sets.upper, x)) return "ruled out";
    return "undecided";
  }

  // A number field would drop the comma of "1,5" as it is typed, so these are text fields.
  const NUMBER = /^[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?$/i;

  // Gives the encoded value, or undefined; and what to say of it.
  function understand(field) {
    const text = field.value.trim().replace(/^\u2212/, "-");
    if (field.tagName === "SELECT" && field.selectedIndex > 0) return [field.selectedIndex - 1, ""];
    if (text === "") return [undefined, ""];
    if (NUMBER.test(text) && Number.isFinite(+text)) return [+text, `read as ${+text}`];
    const advice = text.includes(",") ? "use a point for decimals, and no commas" : "type digits only";
    return [undefined, `not understood: ${advice}`];
  }

  function read(field) {
    const [value, remark] = understand(field);
    field.setAttribute("aria-invalid", value === undefined && remark !== "");
    field.nextElementSibling.textContent = remark;
    return value;
  }

  function update(event) {
    if (event?.type === "submit") event.preventDefault();
    const x = fields.map(read);
    const any = sets.lower ?? sets.upper;
    const complete = x.every(Number.isFinite);
    answer.textContent = answer.dataset.group = complete ? decide(x) : "";
    if (!complete) detail.textContent = "Enter every value, for an answer.";
    else if (!inDomain(any, x)) detail.textContent = "Nothing is claimed outside the region.";
    else detail.textContent = any.kind === "score" ? `The score is ${scoreOf(any, x)}.` : "";
  }

  for (const type of ["input", "change", "submit"]) document.addEventListener(type, update, true);
  update();
})();
