"""Which ages share a parameter."""

import numbers
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from .._errors import ModelError
from ._stock import Survey


class Grouping(NamedTuple):
    """`codes` gives the group of each age, and `labels` names each group."""

    codes: np.ndarray
    labels: list[str]


def together(ages: Sequence[int]) -> list[list[int]]:
    return [list(ages)]


def oldest_two_together(ages: Sequence[int]) -> list[list[int]]:
    return [*([age] for age in ages[:-2]), list(ages[-2:])]


def grouping(keyword: str, given: Any, ages: Sequence[int], default: list[list[int]]) -> Grouping:
    """A list of lists that holds each of the ages once."""
    try:
        groups = [sorted(group) for group in (default if given is None else given)]
        listed = [age for group in groups for age in group]
        whole = all(isinstance(age, numbers.Integral) for age in listed)
        valid = whole and all(groups) and sorted(listed) == list(ages)
    except TypeError:
        valid = False
    if not valid:
        raise ModelError(
            f"{keyword} must be a list of lists that holds each of the ages {list(ages)} exactly "
            f"once, not {given!r}."
        )
    code_of = {age: code for code, group in enumerate(groups) for age in group}
    return Grouping(np.array([code_of[age] for age in ages]), [_label(group) for group in groups])


def _label(ages: list[int]) -> str:
    in_a_row = len(ages) > 1 and ages[-1] - ages[0] == len(ages) - 1
    return f"{ages[0]}-{ages[-1]}" if in_a_row else " ".join(map(str, ages))


def fishing_groups(
    f_groups: Any, sd_f_groups: Any, ages: Sequence[int]
) -> tuple[Grouping, Grouping]:
    """The groups of F from young to old, and the grouping of those by their sd."""
    given = grouping("f_groups", f_groups, ages, oldest_two_together(ages))
    firsts = np.flatnonzero(np.diff(given.codes, prepend=-1))
    if len(firsts) != len(given.labels):
        raise ModelError(f"Each of f_groups must hold neighbouring ages, not {f_groups!r}.")
    codes = np.searchsorted(firsts, np.arange(len(ages)), side="right") - 1
    sds = grouping("sd_f_groups", sd_f_groups, ages, together(ages))
    if (sds.codes != sds.codes[firsts][codes]).any():
        raise ModelError(
            f"sd_f_groups may not split a group of f_groups: {', '.join(given.labels)}."
        )
    labels = [given.labels[code] for code in given.codes[firsts]]
    return Grouping(codes, labels), Grouping(sds.codes[firsts], sds.labels)


def survey_groups(keyword: str, given: Any, surveys: Iterable[Survey], default: Any) -> Grouping:
    """One grouping of all surveys' columns. Surveys share nothing."""
    by_name = {survey.name: survey for survey in surveys}
    if given is not None and not isinstance(given, Mapping):
        raise ModelError(f"{keyword} must map the names of surveys to groups, not {given!r}.")
    for name in given or {}:
        if name not in by_name or by_name[name].biomass:
            known = [name for name, survey in by_name.items() if not survey.biomass]
            raise ModelError(f'{keyword} names "{name}", but the surveys by age are {known}.')
    codes: list[int] = []
    labels: list[str] = []
    for name, survey in by_name.items():
        ages = survey.index.columns.tolist()
        own = grouping(f'{keyword}["{name}"]', (given or {}).get(name), ages, default(ages))
        codes.extend(len(labels) + own.codes)
        labels.extend([name] if survey.biomass else [f"{name} {label}" for label in own.labels])
    return Grouping(np.array(codes, dtype=int), labels)
