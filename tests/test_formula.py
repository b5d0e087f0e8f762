"""Design matrices from formulas."""

import pickle

import numpy as np
import plaice as pl
import pytest
from numpy.testing import assert_allclose
from plaice._formula import design_for, design_matrix, require_independent
from plaice._table import read_table

TABLE = read_table({"x": [1, 2, 3, 6], "sex": ["M", "F", "F", "M"], "gap": [1, 2, None, 4]})


def test_factors_are_contrasts_with_or_without_the_intercept():
    matrix, names, _ = design_matrix(TABLE, "sex + x", intercept=True)
    assert names == ["Intercept", "sex[T.M]", "x"]
    assert_allclose(matrix, [[1, 1, 1], [1, 0, 2], [1, 0, 3], [1, 1, 6]])
    assert_allclose(design_matrix(TABLE, "sex + x", intercept=False).matrix, matrix[:, 1:])


def test_new_rows_keep_the_first_levels_and_centre():
    recipe = design_matrix(TABLE, "center(x) + sex + np.log(x)", intercept=False).recipe
    new = design_for(pickle.loads(pickle.dumps(recipe)), read_table({"x": [10], "sex": ["M"]}))
    assert_allclose(new, [[7, 1, np.log(10)]])


@pytest.mark.parametrize(("formula", "row"), [("sex", {"sex": "U"}), ("C(x)", {"x": 4})])
def test_a_new_level_is_not_taken_for_the_baseline(formula, row):
    with pytest.raises(pl.PlaiceError):
        design_for(design_matrix(TABLE, formula, intercept=True).recipe, read_table(row))


@pytest.mark.parametrize(
    ("formula", "message"),
    [
        ("x + gap", '"gap" must have a value in every row; row 2'),
        ("np.log(x - 1)", "must be finite; row 0"),
        ("sez", 'Did you mean "sex"'),
        ("x ~ sex", "only the right side"),
        ("x + (", "cannot be read"),
        ("1", "gives no columns"),
        ("print(x)", 'cannot call "print"'),
        ("I(x.values)", 'cannot use "x.values"'),
        (["x"], "must be a formula"),
    ],
)
def test_bad_formulas_are_explained(formula, message):
    with pytest.raises(pl.PlaiceError, match=message):
        design_matrix(TABLE, formula, intercept=False)


def test_a_redundant_column_is_named():
    matrix, names, _ = design_matrix(TABLE, "x + I(2 * x + 1)", intercept=True)
    require_independent(matrix[:, :2], names[:2])
    with pytest.raises(pl.ModelError, match=r"I\(2 \* x \+ 1\)"):
        require_independent(matrix, names)
