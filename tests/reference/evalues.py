"""The log e-value of each test, after k responses whose sum is s."""

import math
from functools import lru_cache

import mpmath
from scipy import special


@lru_cache(maxsize=2**18)
def log_binary_evalue(k, s, tau):
    """log of B(1−τ; k−s+1, s+1) / (τ^s (1−τ)^(k−s+1)), with B the unregularised incomplete beta.

    Terms of size k cancel, so the absolute error grows to about 1e-15 k.
    """
    a, b = k - s + 1, s + 1
    regularised = special.betainc(a, b, 1 - tau)
    if regularised < 1e-250:
        # DLMF 8.17.8; this far into the tail its hypergeometric series converges quickly.
        total, term, j = 0.0, 1.0, 0
        while term > 1e-18 * total:
            total, term, j = total + term, term * (a + b + j) / (a + 1 + j) * (1 - tau), j + 1
        return math.log(tau * total / a)
    log_beta = math.log(regularised) + float(special.betaln(a, b))
    return log_beta - s * math.log(tau) - a * math.log1p(-tau)


def log_binary_evalue_precise(k, s, tau):
    """The same, correct to the last place of a float, by integrating t^(k−s) (1−t)^s up to 1−τ."""
    with mpmath.workdps(50):
        k, s, tau = (mpmath.mpf(float(value)) for value in (k, s, tau))

        def log_integrand(t):
            terms = ((k - s, t), (s, 1 - t))
            return sum(power * mpmath.log(max(base, 0)) for power, base in terms if power > 0)

        mode = (k - s) / k if k else 0
        log_beta = _log_integral(log_integrand, 1 - tau, min(mode, 1 - tau), tau / (k + 1))
        return float(log_beta - s * mpmath.log(tau) - (k - s + 1) * mpmath.log(1 - tau))


def _log_integral(log_integrand, end, peak, first_step):
    """Integrate a log-concave function over [0, end], in pieces that widen away from its peak."""
    height = log_integrand(peak)
    step = min(first_step, end)
    cuts = {peak}
    for direction in (-1, 1):
        cut, reach = peak, step
        while cut != (end if direction > 0 else 0) and log_integrand(cut) > height - 80:
            cut = min(max(peak + direction * reach, 0), end)
            cuts.add(cut)
            reach *= 8

    def scaled(u):
        with mpmath.workdps(50):
            return mpmath.exp(log_integrand(peak + u * step) - height)

    # In units of the step the integral is not small, which suits quad's absolute tolerance.
    pieces = [(cut - peak) / step for cut in sorted(cuts)]
    with mpmath.workdps(25):
        area = mpmath.quad(scaled, pieces)
    return height + mpmath.log(area * step)


def log_mixture_evalue(k, s, tau, sigma2, rho):
    """log of 2 √(ρ/(k+ρ)) (exp(Z²/(2(k+ρ))) − 1), where Z = max(s − kτ, 0)/σ."""
    exponent = max(s - k * tau, 0) ** 2 / sigma2 / (2 * (k + rho))
    if exponent == 0:
        return -math.inf
    return math.log(2 * math.sqrt(rho / (k + rho))) + exponent + math.log(-math.expm1(-exponent))


def log_lil_evalue(k, s, tau, sigma2):
    """log of exp(Z²/(2.0808 k) − log log(2k)/0.72) / 5.2, with Z as above."""
    z_squared = max(s - k * tau, 0) ** 2 / sigma2
    return z_squared / (2.0808 * k) - math.log(math.log(2 * k)) / 0.72 - math.log(5.2)


def log_mean_evalue(k, s, q, variance, rho):
    """log of 2 Φ(s/√V) √(ρ variance/V) exp(s²/(2V)), where s sums Y − τ and q sums its square."""
    if variance == 0:
        return -math.inf
    v = max(q, (q + 2 * k * variance) / 3) + rho * variance
    log_phi = float(special.log_ndtr(s / math.sqrt(v)))
    return math.log(2) + log_phi + math.log(rho * variance / v) / 2 + s * s / (2 * v)


def scan_pvalue(sums, variance, gamma):
    """The scan's p-value, from (k, s, q) at each look that is large enough."""
    if not sums or variance == 0:
        return 1.0
    t = -math.inf
    for k, s, q in sums:
        t_k = max(s, 0) / math.sqrt(max(q, (q + 2 * k * variance) / 3))
        t = max(t, t_k / (1 + gamma * t_k / (3 * math.sqrt(k))) - gamma / (6 * math.sqrt(k)))
    if t <= 1:
        return 1.0
    tail, density = float(special.ndtr(-t)), math.exp(-t * t / 2) / math.sqrt(2 * math.pi)
    return min(1.0, len(sums) * tail, tail + t * density * math.log(sums[-1][0] / sums[0][0]) / 2)


def log_gaussian_evalues(responses, tau):
    """The universal-inference log e-value after each response; 0 while they only train."""
    responses = [float(response) for response in responses]
    log_evalues, log_densities, squared_excesses = [], [], []
    for seen, response in enumerate(responses):
        before = responses[:seen]
        if len(set(before)) < 2:
            log_evalues.append(0.0)
            continue
        log_densities.append(_log_predictive_density(response, before))
        squared_excesses.append(max(response - tau, 0) ** 2)
        u = len(log_densities)
        v = math.fsum(squared_excesses) / u
        log_null = -u / 2 * (math.log(2 * math.pi * v) + 1) if v > 0 else math.inf
        log_evalues.append(math.fsum(log_densities) - log_null)
    return log_evalues


def _log_predictive_density(response, before):
    """Student's t density for the next response, written out as scipy.stats is slow to call."""
    count, df = len(before), len(before) - 1
    mean = math.fsum(before) / count
    variance = math.fsum([(value - mean) ** 2 for value in before]) / df
    scale = math.sqrt(variance * (1 + 1 / count))
    t = (response - mean) / scale
    log_constant = math.lgamma((df + 1) / 2) - math.lgamma(df / 2) - math.log(df * math.pi) / 2
    return log_constant - (df + 1) / 2 * math.log1p(t * t / df) - math.log(scale)
