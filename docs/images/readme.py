"""Draws readme.png: three fits to simulated data, beside the truth."""

from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from plaice import growth, statespace

BLUE, ORANGE, GREY = "#0072B2", "#D55E00", "#8C8C8C"


def draw(ax, x, estimate, lower, upper, truth):
    ax.fill_between(x, lower, upper, color=BLUE, alpha=0.2, linewidth=0, label="95% interval")
    ax.plot(x, estimate, color=BLUE, linewidth=2, label="estimate")
    ax.plot(x, truth, "--", color=ORANGE, linewidth=1.4, label="truth")
    ax.spines[["top", "right"]].set_visible(False)
    ax.xaxis.get_major_locator().set_params(integer=True, steps=[1, 2, 5, 10])


def draw_growth(by_age, by_year, rng):
    age, caught = rng.integers(1, 11, 600), rng.integers(2012, 2025, 600)
    ages, years = np.arange(1, 11), np.arange(2002, 2024)
    size, effect = 70 * -np.expm1(-0.22 * ages), rng.normal(0, 0.9, len(years))
    lived = (years >= (caught - age)[:, None]) & (years < caught[:, None])
    length = rng.normal(size[age - 1] + lived @ effect, 1.4 * np.sqrt(age))
    fish = {"length": length, "age": age, "year": caught}
    fit = growth.size_attained(fish, length="length", age="age", year="year")

    by_age.plot(age + rng.uniform(-0.2, 0.2, 600), length, ".", color=GREY, alpha=0.4, mew=0)
    draw(by_age, ages, fit.estimate("size_at_age"), *fit.confint("size_at_age").T, size)
    by_age.set(title="Growth, from one length a fish", xlabel="age", ylabel="length (cm)")
    by_age.set_ylim(bottom=0)
    by_year.axhline(0, color=GREY, linewidth=0.8)
    draw(by_year, years, fit.estimate("year_effect"), *fit.confint("year_effect").T, effect)
    by_year.set(title="Good and bad years, from the same fish", xlabel="year of growth")
    by_year.set_ylabel("extra growth (cm)")


def draw_assessment(ax, rng):
    years, ages = np.arange(1990, 2025), np.arange(1, 7)
    effort = 0.2 + 0.5 * np.exp(-(((years - 2004) / 7) ** 2))
    f = np.outer(effort * rng.lognormal(0, 0.05, 35), np.minimum(ages / 3, 1))
    z, numbers = f + 0.2, np.tile(1e5 * np.exp(-0.35 * (ages - 1)), (35, 1))
    for t in range(1, 35):
        left = numbers[t - 1] * np.exp(-z[t - 1])
        numbers[t] = np.r_[numbers[t - 1, 0], left[:-2], left[-2:].sum()]
        numbers[t] *= rng.lognormal(0, np.where(ages == 1, 0.2, 0.08))
    catch, index = (
        pd.DataFrame(values * rng.lognormal(0, 0.25, values.shape), years, ages)
        for values in (numbers * f / z * -np.expm1(-z), 0.01 * numbers)
    )
    weight, maturity = 0.3 * ages**1.3, np.minimum((ages - 1) / 3, 1)
    surveys = [statespace.Survey("trawl", index)]
    biology = {"natural_mortality": 0.2, "stock_weight": weight, "maturity": maturity}
    table = statespace.assess(statespace.Stock(catch, surveys, **biology)).table() / 1000
    ssb = table[["ssb", "ssb_lower", "ssb_upper"]].to_numpy().T
    draw(ax, years, *ssb, numbers @ (weight * maturity) / 1000)
    ax.set(title="A stock, from catches and a survey", xlabel="year", ylim=(0, None))
    ax.set_ylabel("spawning biomass (thousand tonnes)")


plt.rcParams["axes.titlesize"] = 11
figure, axes = plt.subplots(1, 3, figsize=(11.5, 3.4), layout="constrained")
draw_growth(axes[0], axes[1], np.random.default_rng(1))
draw_assessment(axes[2], np.random.default_rng(1))
axes[0].legend(frameon=False, loc="lower right", title="simulated data", alignment="left")
figure.savefig(Path(__file__).with_suffix(".png"), dpi=140)
