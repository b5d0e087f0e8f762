"""Growth from the joint density of release and recapture lengths (Laslett et al. 2002)."""

from typing import Any

import numpy as np

from .._calls import recorded
from .._errors import ModelError
from .._fit import Fit
from .._model import ByName
from .._options import by_name
from .._starts import quietly
from .._table import read_table
from ._tag_data import Tags, Time, read_tags
from ._tag_fit import NLL_TOLERANCE, TagFit
from ._tag_model import Form, Rule, tag_model
from ._tag_start import starts

#: Two searches whose nll differ by less have found the same optimum.
_SAME_OPTIMUM = 1e-3
#: An error in nll that tells of a second mode, which more Gauss-Hermite nodes will not mend.
_GROSS_ERROR = 0.1


@recorded
def tag_recapture(
    data: Any,
    *,
    release: str,
    recapture: str,
    time: Time,
    curve: str = "von_bertalanffy",
    age_distribution: str = "lognormal",
    measurer: str | None = None,
    errors: str = "independent",
    random: str = "linf",
    max_beta: float = 30.0,
    start: ByName = None,
    fix: ByName = None,
    threads: int | None = None,
) -> TagFit:
    """Fit a growth curve to lengths at release and at recapture, `time` later.

    A fish's lengths are L f(A) and L f(A + time), each with a Normal(0, `sd`) error. Its asymptote
    L is Normal(`linf_mean`, `linf_sd`), and A is its age at release, counted from length zero.
    Both are integrated out; `age` and `linf` are their posterior means, in row order.
    `time` may be the two columns of release and recapture dates; `k` is then per year.

    `curve` is "von_bertalanffy" or "logistic" (`k`), "generalized_von_bertalanffy" (`k`, `power`)
    or "von_bertalanffy_log_k" (`k1`, `k2`, `alpha`, and `beta`, which is at most `max_beta`).
    `age_distribution` is "lognormal" (`age_meanlog`, `age_sdlog`), "gamma" (`age_shape`,
    `age_scale`) or "normal_mixture" (`age_mean1`, `age_mean2`, `age_sd`, `age_share`).
    `measurer` names a Boolean column, true where the recapture has the extra error `sd_extra`.
    `errors="correlated"` adds `rho`, and `errors="none"` takes the lengths as exact.
    `random="k"` gives all fish one `linf`, and each a lognormal `k` (`k_meanlog`, `k_sdlog`).
    """
    start, fix = by_name("start", start), by_name("fix", fix)
    if errors == "independent" and np.array_equal(fix.get("sd", np.nan), 0):
        errors = "none"
    form = Form(curve, age_distribution, errors, random, max_beta, measurer is not None)
    table = read_table(data)
    tags = read_tags(table, release, recapture, time, measurer)
    if errors == "none":
        if not np.array_equal(fix.setdefault("sd", 0.0), 0):
            raise ModelError(f'errors="none" holds sd at 0, but fix gives it {fix["sd"]!r}.')
        dated = isinstance(time, tuple | list)
        rule = "follow the release" if dated else "be positive"
        table.require(
            str(time[1] if dated else time), tags.time > 0, f"{rule} when lengths are exact"
        )
        table.require(
            recapture, tags.recapture > tags.release, f'exceed "{release}" when lengths are exact'
        )

    with quietly():
        fit, nll_error = _search(form, tags, start, fix, threads)
    options = {"_curve": curve, "_ages": age_distribution, "_errors": errors}
    return fit._as(TagFit, _nll_error=nll_error, **options)._warned()


def _rules(form: Form) -> list[Rule]:
    """The rules to try in turn. Each is checked against the next."""
    if form.errors == "none":
        return [Rule()]
    if form.random == "k":
        return [Rule(nodes) for nodes in (16, 24, 36, 54)]
    trapezoids = [Rule(trapezoid=nodes) for nodes in (40, 80, 160, 320, 640)]
    if form.ages == "normal_mixture":
        return trapezoids
    return [Rule(20), Rule(40), Rule(80), *trapezoids[1:]]


def _search(
    form: Form, tags: Tags, start: dict[str, Any], fix: dict[str, Any], threads: int | None
) -> tuple[Fit, float]:
    """The best fit over the starts, by the first rule that a finer one confirms; and their gap."""

    def fitted(guess: dict[str, float], rule: Rule, start: ByName, fix: ByName) -> Fit:
        m = tag_model(form, tags, guess, rule)
        return m.fit(start=start, fix=fix, quadrature=rule.quadrature, threads=threads)

    first, *finer = _rules(form)
    tried: list[tuple[Fit, dict[str, float]]] = []
    for guess in starts(tags, form.curve, form.ages == "normal_mixture", form.max_beta):
        tried.append((fitted(guess, first, start, fix), guess))
        values = sorted(fit.nll for fit, _ in tried if fit.converged)
        if len(values) > 1 and values[1] - values[0] < _SAME_OPTIMUM:
            break
    fit, guess = min(tried, key=lambda pair: pair[0].nll - _SAME_OPTIMUM * pair[0].converged)

    gap = 0.0
    try:
        while finer:
            found = {name: fit.estimate(name) for name in form.parameters}
            gap = abs(fitted(guess, finer[0], None, found).nll - fit.nll)
            if gap < NLL_TOLERANCE / 2 or len(finer) == 1:
                break
            if gap > _GROSS_ERROR or not fit.converged:
                finer = [rule for rule in finer if rule.trapezoid] or finer
            fit = fitted(guess, finer.pop(0), _restart(fit, found, guess), fix)
    except ModelError:  # the estimates ran off to where the finer rule is not finite
        gap = np.inf
    return fit, gap


def _restart(fit: Fit, found: dict[str, float], guess: dict[str, float]) -> dict[str, float]:
    """The estimates as starts. One at a bound moves inside; one that ran off starts anew."""
    values = {}
    for name, value in found.items():
        if fit.se(name) > 0:
            values[name] = value
        elif fit.se(name) != 0 and abs(value) <= max(1, 1e3 * abs(guess[name])):
            values[name] = value + 0.02 * (guess[name] - value)
    return values
