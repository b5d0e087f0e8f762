"""Design matrices from the right side of a formula, by formulaic."""

import ast
import re
import warnings
from typing import Any, NamedTuple

import formulaic  # type: ignore[import-untyped]
import numpy as np
import pandas as pd
from formulaic.errors import FormulaicError  # type: ignore[import-untyped]
from formulaic.transforms import TRANSFORMS  # type: ignore[import-untyped]

from ._arguments import Floats
from ._errors import DataError, ModelError
from ._table import Table

#: Plain data, from which `design_for` builds the same columns for new rows.
Recipe = dict[str, Any]


class Design(NamedTuple):
    matrix: Floats
    names: list[str]
    recipe: Recipe


def design_matrix(table: Table, formula: str, *, intercept: bool, what: str = "formula") -> Design:
    """One row for each of the table's. `what` is the argument's name, for errors.

    With `intercept` it comes first, unless the formula says `0 +`. Without, factors are still
    coded as contrasts, for a model that has its own baseline.
    """
    parsed, used = _parse(formula, what)
    columns = {name: table.values(name, factor=f"C({name})" in formula) for name in used}
    recipe = {"formula": formula, "what": what, "intercept": intercept, "columns": columns}
    return Design(*_finish(_evaluate(parsed, columns, len(table), what), table, recipe), recipe)


def design_for(recipe: Recipe, table: Table) -> Floats:
    """A design's columns for new rows, with the levels, centres and knots of the first data."""
    what, old = recipe["what"], recipe["columns"]
    parsed, _ = _parse(recipe["formula"], what)
    new: dict[str, Any] = {}
    for name, known in old.items():
        if known.dtype.kind == "f":
            new[name] = table.numbers(name)
        elif known.dtype.kind == "b":
            new[name] = table.booleans(name)
        else:
            codes, labels = table.groups(name)
            new[name] = labels.astype(str)[codes]
            table.require(name, np.isin(new[name], known), "hold levels that were fitted")
    rows = len(next(iter(old.values()), [0]))
    spec = _evaluate(parsed, old, rows, what).model_spec
    return _finish(_evaluate(spec, new, len(table), what), table, recipe)[0]


def require_independent(matrix: Floats, names: list[str], what: str = "formula") -> None:
    """Raise, naming the first column that is a combination of those before it."""
    norms = np.linalg.norm(matrix, axis=0)
    pivots = np.zeros(len(names))
    pivots[: min(matrix.shape)] = np.abs(np.diagonal(np.linalg.qr(matrix, mode="r")))
    dependent = pivots <= 1e-10 * norms
    if dependent.any():
        raise ModelError(
            f'In {what}, "{names[dependent.argmax()]}" is a combination of other terms of the '
            "model, so the data cannot tell their effects apart."
        )


def _parse(formula: Any, what: str) -> tuple[Any, list[str]]:
    """The formula, and the columns that it uses."""
    if not isinstance(formula, str) or not formula.strip():
        raise ModelError(f'{what} must be a formula such as "x + z", not {formula!r}.')
    try:
        parsed = formulaic.Formula(formula)
        if not isinstance(parsed, formulaic.SimpleFormula):
            raise ModelError(f'{what} must be only the right side of a formula, not "{formula}".')
        used = []
        for factor in (factor for term in parsed for factor in term.factors):
            if factor.eval_method.value == "lookup":
                used.append(factor.expr)
            elif factor.eval_method.value == "python":
                used += _columns_in(factor.expr, what)
    except (FormulaicError, SyntaxError) as error:
        raise ModelError(f'{what} "{formula}" cannot be read: {_first_line(error)}') from None
    return parsed, list(dict.fromkeys(used))


def _columns_in(code: str, what: str) -> list[str]:
    """The columns in a term such as `log(x)`.

    A formula may come from a saved fit, so only formulaic's transforms and NumPy's elementwise
    functions may be called, and no other attribute is reachable.
    """
    quoted = re.findall(r"`([^`]*)`", code)
    found = list(quoted)

    def visit(node: ast.AST) -> None:
        if isinstance(node, ast.Call):
            if not _is_transform(ast.unparse(node.func)):
                raise ModelError(f'{what} cannot call "{ast.unparse(node.func)}".')
            if ast.unparse(node.func) == "Q" and node.args:
                found.append(str(getattr(node.args[0], "value", "")))
            for child in [*node.args, *node.keywords]:
                visit(child)
        elif isinstance(node, ast.Attribute):
            if ast.unparse(node) not in ("np.pi", "np.e") and not _is_transform(ast.unparse(node)):
                raise ModelError(f'{what} cannot use "{ast.unparse(node)}".')
        elif isinstance(node, ast.Name):
            found.append(node.id)
        elif isinstance(node, ast.Lambda | ast.NamedExpr | ast.comprehension):
            raise ModelError(f'{what} cannot use "{code}".')
        else:
            for part in ast.iter_child_nodes(node):
                visit(part)

    visit(ast.parse(re.sub(r"`[^`]*`", "(0)", code).strip(), mode="eval"))
    return found


def _is_transform(name: str) -> bool:
    if name.startswith("np."):
        return isinstance(vars(np).get(name[3:]), np.ufunc) or name in ("np.where", "np.clip")
    return name in TRANSFORMS or name == "abs" or bool(re.fullmatch(r"contr\.[a-z]+", name))


def _evaluate(source: Any, columns: dict[str, Any], rows: int, what: str) -> Any:
    frame = pd.DataFrame(columns, index=pd.RangeIndex(rows))
    try:
        with np.errstate(all="ignore"), warnings.catch_warnings():
            # Otherwise a new level would be coded as the baseline.
            warnings.simplefilter("error", formulaic.errors.DataMismatchWarning)
            return source.get_model_matrix(frame, context={}, na_action="ignore", output="numpy")
    except (FormulaicError, formulaic.errors.DataMismatchWarning, ValueError, TypeError) as error:
        raise ModelError(f"{what} cannot be evaluated: {_first_line(error)}") from None


def _finish(result: Any, table: Table, recipe: Recipe) -> tuple[Floats, list[str]]:
    # Numbers are read as floats, but a level should be C(age)[2], not C(age)[2.0].
    names = [re.sub(r"(\[(T\.)?-?\d+)\.0]", r"\1]", n) for n in result.model_spec.column_names]
    kept = [j for j, name in enumerate(names) if recipe["intercept"] or name != "Intercept"]
    if not kept:
        raise ModelError(f'{recipe["what"]} "{recipe["formula"]}" gives no columns.')
    matrix, names = np.asarray(result, dtype=np.float64)[:, kept], [names[j] for j in kept]
    for row, column in np.argwhere(~np.isfinite(matrix))[:1]:
        raise DataError(
            f'"{names[column]}" in {recipe["what"]} must be finite; {table.row(row)} is '
            f"{matrix[row, column]}"
        )
    return matrix, names


def _first_line(error: Exception) -> str:
    return str(error).split("\n")[0]
