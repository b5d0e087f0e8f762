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


def starts(tags: Tags, curve: str, max_beta: float) -> list[dict[str, float]]:
    """Values of the growth and error parameters to search from; most curves need only one set."""
    linf, k, sd = increment_fit(tags)
    common = {"linf_mean": linf, "linf_sd": 0.07 * linf, "sd": 0.6 * sd, "sd_extra": 0.5 * sd}
    common |= {"linf": linf, "k_meanlog": np.log(k), "k_sdlog": 0.15, "rho": 0.0, "power": 1.0}
    if curve != "von_bertalanffy_log_k":
        return [common | {"k": 1.4 * k if curve == "logistic" else k}]
    ages = release_ages(tags, "von_bertalanffy", common | {"k": k})
    lived = np.concatenate([ages, ages + tags.time])
    common |= {"k1": 1.2 * k, "k2": 0.8 * k, "beta": min(6 / lived.std(), max_beta / 2)}
    return [common | {"alpha": alpha} for alpha in np.quantile(lived, [0.5, 0.2, 0.8])]


def release_ages(tags: Tags, curve: str, p: dict[str, float]) -> Floats:
    """The ages at which the mean curve has the release lengths, short of its flat end."""
    grid = np.geomspace(1e-5, 1e6, 600) * tags.time.mean()
    fractions = np.minimum(tags.release / p["linf_mean"], 0.93)
    return np.interp(fractions, CURVES[curve].fraction(p, grid), grid)


def age_starts(ages: Floats) -> dict[str, float]:
    """Every age distribution's parameters, by moments."""
    mean = ages.mean()
    sd = max(ages.std(), 0.1 * mean)
    young = ages <= max(mean, ages.min())
    gaps = ages - mean
    first, second = mean + np.mean(gaps[young]), mean + gaps[~young].sum() / max((~young).sum(), 1)
    within = np.std(ages - np.where(young, first, second))
    return {
        "age_meanlog": np.log(ages).mean(),
        "age_sdlog": max(np.log(ages).std(), 0.1),
        "age_shape": (mean / sd) ** 2,
        "age_scale": sd**2 / mean,
        "age_mean1": first,
        "age_mean2": max(second, first + sd),
        "age_sd": max(within, 0.3 * sd),
        "age_share": np.clip(young.mean(), 0.1, 0.9),
    }
