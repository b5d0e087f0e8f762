"""Starting values for the tag-recapture models."""

import numpy as np

from .._arguments import Floats
from ._tag_curves import CURVES
from ._tag_data import Tags


def rate_grid(time: Floats) -> Floats:
    """Values of k from those that leave growth straight to those that complete it at once."""
    return np.geomspace(1e-4, 30, 120) / time.mean()


def increment_fit(tags: Tags) -> tuple[float, float, float]:
    """Rough linf, k and residual sd by least squares, with linf kept near the lengths seen."""
    longest = max(tags.release.max(), tags.recapture.max())
    candidates = []
    for k in rate_grid(tags.time):
        share = -np.expm1(-k * tags.time)
        gain = tags.recapture - tags.release * (1 - share)
        linf = np.clip(gain @ share / (share @ share), np.median(tags.recapture), 2 * longest)
        candidates.append((np.sqrt(np.mean((gain - linf * share) ** 2)), linf, k))
    sd, linf, k = min(candidates)
    return linf, k, max(sd, 1e-3 * linf)


def starts(tags: Tags, curve: str, mixture: bool, max_beta: float) -> list[dict[str, float]]:
    """Values of every parameter to search from: several sets where there are local optima."""
    linf, k, sd = increment_fit(tags)
    common = {"linf_mean": linf, "linf_sd": 0.07 * linf, "sd": 0.6 * sd, "sd_extra": 0.5 * sd}
    common |= {"linf": linf, "k_sdlog": 0.15, "rho": 0.0, "power": 1.0}
    common["k"] = 1.4 * k if curve == "logistic" else k
    common["k_meanlog"] = np.log(common["k"])
    has_transition = curve == "von_bertalanffy_log_k"
    ages = release_ages(tags, "von_bertalanffy" if has_transition else curve, common)
    transitions: list[dict[str, float]] = [{}]
    if has_transition:
        lived = np.concatenate([ages, ages + tags.time])
        common |= {"k1": 1.2 * k, "k2": 0.8 * k, "beta": min(6 / lived.std(), max_beta / 2)}
        transitions = [{"alpha": alpha} for alpha in np.quantile(lived, [0.5, 0.2, 0.8])]
    shares = [0.5, 0.85, 0.15] if mixture else [0.5]
    return [common | t | _age_starts(ages, share) for share in shares for t in transitions]


def release_ages(tags: Tags, curve: str, p: dict[str, float]) -> Floats:
    """The ages at which the mean curve has the release lengths, short of its flat end."""
    grid = np.geomspace(1e-5, 1e6, 600) * tags.time.mean()
    fractions = np.minimum(tags.release / p["linf_mean"], 0.93)
    return np.interp(fractions, CURVES[curve].fraction(p, grid), grid)


def _age_starts(ages: Floats, share: float) -> dict[str, float]:
    """Every age distribution's parameters, by moments. `share` of the fish are the young ones."""
    mean = ages.mean()
    sd = max(ages.std(), 0.1 * mean)
    young, old = np.split(np.sort(ages), [np.clip(round(share * len(ages)), 1, len(ages) - 1)])
    return {
        "age_meanlog": np.log(ages).mean(),
        "age_sdlog": max(np.log(ages).std(), 0.1),
        "age_shape": (mean / sd) ** 2,
        "age_scale": sd**2 / mean,
        "age_mean1": young.mean(),
        "age_mean2": max(old.mean(), young.mean() + sd),
        "age_sd": max(np.sqrt(share * young.var() + (1 - share) * old.var()), 0.3 * sd),
        "age_share": share,
    }
