"""Three ways of stating the integral over a tagged fish's age at release."""

from dataclasses import replace
from functools import reduce
from typing import Any

import numpy as np

from .._arguments import Floats
from .._distributions import Distribution, Normal
from .._linalg import root
from .._model import Model
from .._reductions import logsumexp
from ._tag_ages import Component, age_components, age_density
from ._tag_data import Tags
from ._tag_lengths import Growth

_SEARCH_STEPS = 8
_DIFFERENCE = 1e-4  # in log age; it only places the nodes


def state_random_ages(m: Model, growth: Growth, name: str, tags: Tags, ages: Floats) -> None:
    """Ages as random effects, for the engine's adaptive Gauss-Hermite quadrature."""
    p = growth.parameters
    if name == "lognormal":
        log_age = m.random("log_age", start=np.log(ages))
        m.prior(log_age, Normal(p["age_meanlog"], p["age_sdlog"]))
        age = np.exp(log_age)
        m.report("age", age)
    else:
        age = m.random("age", start=ages)
        m.prior(age, age_density(name, p))
    given = growth.at(age)
    lengths = given.observe(m, tags.release, tags.recapture)
    if "linf_mean" in p:
        mean, _ = given.asymptote(*lengths)
        # The variance hardly moves with age. Taken near the mode, it links no two effects.
        near_mode, _ = _peak(growth, lengths, age_components(name, p)[0])
        _, variance = growth.at(np.exp(near_mode)).asymptote(*lengths)
        m.report("linf", mean + np.sqrt(variance) * _standard_normal(m, len(ages)))


def state_summed_ages(
    m: Model, growth: Growth, name: str, tags: Tags, ages: Floats, nodes: int
) -> None:
    """The marginal density by the trapezoid rule, for integrands that defeat Gauss-Hermite.

    A mixture can give the integrand a mode for each component, so each has its own nodes.
    """
    p = growth.parameters
    prior = age_density(name, p)
    age, lengths = _state_for_simulation(m, "age", growth, prior, tags, ages)
    points, terms = [], []
    for component in age_components(name, p):
        x, log_weights = _sinh_rule(*_peak(growth, lengths, component), nodes)
        points.append(np.exp(x))
        log_prior = np.log(component.share) + component.density.logpdf(points[-1]) + x
        terms.append(growth.at(points[-1]).log_density(*lengths) + log_prior + log_weights)
    log_density = reduce(np.logaddexp, [logsumexp(term, axis=0) for term in terms])

    def posterior_mean(values: list[Any]) -> Any:
        pairs = zip(terms, values, strict=True)
        return sum((np.exp(term - log_density) * value).sum(0) for term, value in pairs)

    age_mean = posterior_mean(points)
    age_variance = posterior_mean([(a - age_mean) ** 2 for a in points])
    m.add(log_density + Normal(age_mean, np.sqrt(age_variance)).logpdf(age))

    given = [growth.at(a).asymptote(*lengths) for a in points]
    mean = posterior_mean([centre for centre, _ in given])
    variance = posterior_mean([(centre - mean) ** 2 + spread for centre, spread in given])
    products = [(centre - mean) * a for (centre, _), a in zip(given, points, strict=True)]
    slope = posterior_mean(products) / age_variance
    rest = np.sqrt(variance - slope**2 * age_variance) * _standard_normal(m, len(ages))
    m.report("linf", mean + slope * (age - age_mean) + rest)


def state_exact_lengths(m: Model, growth: Growth, name: str, tags: Tags, ages: Floats) -> None:
    """Without measurement error the lengths fix age and asymptote (Laslett et al., equation 8)."""
    p, curve, time = growth.parameters, growth.curve, growth.time
    prior = age_density(name, p)
    tiny = (1e-13 * tags.release.mean()) ** 2  # a normal needs some spread, even to be drawn from
    drawn = replace(growth, release_variance=tiny, recapture_variance=tiny)
    effect, (release, recapture) = _state_for_simulation(m, "_drawn_age", drawn, prior, tags, ages)

    def mismatch(log_age: Any) -> Any:
        a = np.exp(log_age)
        return np.log(curve.fraction(p, a) * recapture / (curve.fraction(p, a + time) * release))

    # The mismatch is concave, so Newton's method is safe from a young age.
    age = np.exp(root(mismatch, np.log(0.1 * time * release / recapture)))
    linf = release / curve.fraction(p, age)
    # The Jacobian of (linf, age) -> (release, recapture).
    slowing = curve.relative_rate(p, age) - curve.relative_rate(p, age + time)
    log_jacobian = np.log(release * recapture / linf * slowing)
    m.add(Normal(growth.linf_mean, growth.linf_sd).logpdf(linf) + prior.logpdf(age) - log_jacobian)
    m.add(Normal(age, ages.mean()).logpdf(effect))
    m.report("age", age)
    m.report("linf", linf)


def _state_for_simulation(
    m: Model, name: str, growth: Growth, prior: Distribution, tags: Tags, ages: Floats
) -> tuple[Any, Any]:
    """State how ages and lengths arise, for `simulate`, yet add nothing to the likelihood.

    The caller adds the lengths' marginal density, and a normal density for the ages that are
    returned. Laplace's method integrates that to exactly 1.
    """
    age = m.random(name, start=ages)
    m.prior(age, prior)
    m.add(-prior.logpdf(age))
    return age, growth.at(age).observe(m, tags.release, tags.recapture, weights=0.0)


def _standard_normal(m: Model, size: int) -> Any:
    """Carries what age and lengths leave unknown of each asymptote into its standard error."""
    noise = m.random("_linf_noise", size)
    m.prior(noise, Normal(0, 1))
    return noise


def _peak(growth: Growth, lengths: Any, component: Component) -> tuple[Any, Any]:
    """About where a component's integrand peaks in log age, and its width, by Gauss-Newton.

    A fixed number of damped steps keeps both smooth in the parameters.
    """

    def scores(x: Any) -> list[Any]:
        return [*growth.at(np.exp(x)).scores(*lengths), component.score(x)]

    x = component.typical_log_age
    for _ in range(_SEARCH_STEPS):
        here = scores(x)
        slopes = [(b - a) / _DIFFERENCE for a, b in zip(here, scores(x + _DIFFERENCE), strict=True)]
        precision = 1 + sum(slope**2 for slope in slopes)
        x = x - np.tanh(sum(a * b for a, b in zip(here, slopes, strict=True)) / precision)
    return x, 1 / np.sqrt(precision)


def _sinh_rule(centre: Any, width: Any, nodes: int) -> tuple[Any, Any]:
    """Nodes by fish, and log weights: the trapezoid rule in t, for x = centre + 3 width sinh(t).

    The nodes are close at the peak, yet 40 of them reach 30 widths into the tails. More nodes reach
    further, so that comparing two rules also tests the tails.
    """
    reach = np.arcsinh(10 * np.sqrt(nodes / 40))
    t, step = np.linspace(-reach, reach, nodes, retstep=True)
    offsets, spacings = 3 * np.sinh(t)[:, None], 3 * step * np.cosh(t)[:, None]
    return centre + width * offsets, np.log(width) + np.log(spacings)
