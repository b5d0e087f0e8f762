"""The encoding of labels and of ready-made results' attributes."""

import contextlib
import datetime as dt
import importlib
import json
import pkgutil
import struct
from decimal import Decimal
from fractions import Fraction

import numpy as np
import pandas as pd
import plaice as pl
import pytest
from plaice import _attachments
from plaice._attachments import class_name, class_named
from plaice.meta import Likelihood


def unexpected(value):
    raise pl.PlaiceError(f"no callback for {value!r}")


def encode(value, expression=unexpected, fit=unexpected):
    return _attachments.encode(value, expression=expression, fit=fit)


def decode(data, expression=unexpected, fit=unexpected):
    return _attachments.decode(data, expression=expression, fit=fit)


def by_hand(tree, payload=b""):
    text = tree if isinstance(tree, bytes) else json.dumps(tree, separators=(",", ":")).encode()
    return struct.pack("<Q", len(text)) + text + payload


OSLO = dt.timezone(dt.timedelta(hours=1))
SCALARS = [
    *(None, True, 3, 10**30, -0.0, 1e300, 5e-324, np.inf, -np.inf, np.nan, 1 + 2j, b"\0\xff"),
    *("", 'å\0"[[[\\', "\ud800", np.str_(""), np.str_("cod"), np.float32(0.1), np.float64(2)),
    *(
        np.int8(-3),
        np.True_,
        np.datetime64("1999-12"),
        np.datetime64("NaT"),
        np.timedelta64(3, "D"),
    ),
    *(dt.date(1999, 2, 3), dt.time(1, 2), dt.datetime(1999, 2, 3, 4, tzinfo=OSLO)),
    *(dt.timedelta(-3, 4), Decimal("1.10"), Fraction(1, 3), pd.NA, pd.NaT, pd.Timedelta(5)),
    *(pd.Timestamp("2001-02-03 04:05:06.000000007"), pd.Timestamp("2001-02-03", tz=OSLO)),
    *(pd.Period("2001Q2"), pd.Interval(0.5, 2.0), (1, ("a",)), [[], {}], {(1, 2): 3, None: [4]}),
]
ARRAYS = [
    np.arange(6.0).reshape(2, 3).T,
    np.arange(3, dtype=">i4"),
    np.empty((0, 5)),
    np.array(2.5),
    np.array([True, False]),
    np.array(["", "sjøørret", "🐟"]),
    np.array([b"a", b"bc"]),
    np.array(["2001-01-01", "NaT"], "datetime64[D]"),
    np.fromiter([(1, 2), (3, 4)], object),
    np.fromiter(SCALARS, object),
]
FRAME = pd.DataFrame(
    {
        "x": [1.5, np.nan],
        "text": ["a", None],
        "mixed": np.array(["a", 1], object),
        "count": pd.array([1, None], "Int64"),
        "level": pd.Categorical(["b", "a"], ["b", "a", "c"], ordered=True),
        7: pd.to_datetime(["2001-01-01", None]),
    },
    pd.MultiIndex.from_tuples([("a", 1), ("a", 1)], names=["stock", None]),
)


@pytest.mark.parametrize("value", SCALARS, ids=ascii)
def test_a_label_keeps_its_type_and_value(value):
    back = decode(encode(value))
    assert type(back) is type(value)
    assert repr(back) == repr(value)


@pytest.mark.parametrize("array", ARRAYS, ids=lambda array: array.dtype.str)
def test_an_array_comes_back_native_and_writable(array):
    back = decode(encode(array))
    assert (back.shape, back.dtype) == (array.shape, array.dtype.newbyteorder("="))
    assert repr(back.tolist()) == repr(array.tolist())
    assert back.flags.writeable


def test_frames_and_series():
    for frame in (FRAME, FRAME.reset_index(drop=True), FRAME[[]], FRAME[:0]):
        pd.testing.assert_frame_equal(decode(encode(frame)), frame)
    pd.testing.assert_series_equal(decode(encode(FRAME["level"])), FRAME["level"])


def test_the_bytes_are_as_specified_in_either_byte_order():
    tree = ["dict", "a", ["array", "i2", [2]], "b", ["tuple", 0.5, ["array", "U1", [1]]]]
    expected = by_hand(tree, b"\1\0\2\0" + "å".encode("utf-32-le"))
    for order in "<>":
        value = {"a": np.array([1, 2], f"{order}i2"), "b": (0.5, np.array(["å"], f"{order}U1"))}
        assert encode(value) == expected


def test_expressions_and_fits_go_through_the_callbacks():
    m = pl.Model()
    mu = m.param("mu", 0.0)
    data = encode([mu, m, b"after"], expression=lambda e: 7, fit=lambda f: b"stored")
    assert decode(data, expression=lambda n: -n, fit=bytes.upper) == [-7, b"STORED", b"after"]


def test_fits_within_fits_have_a_limit():
    data = by_hand(None)
    for _ in range(50):
        data = by_hand(["fit", len(data)], data)

    def load(inner):
        return decode(inner, fit=load)

    with pytest.raises(pl.PlaiceError, match="fits within fits"):
        load(data)


def test_every_ready_made_fit_has_a_name_and_a_users_class_has_none():
    for module in pkgutil.walk_packages(pl.__path__, "plaice."):
        if not module.name.endswith("__main__"):
            importlib.import_module(module.name)
    classes = [pl.Fit]
    for cls in classes:
        classes += [c for c in cls.__subclasses__() if c.__module__.startswith("plaice.")]
    public = [cls for cls in classes if not cls.__name__.startswith("_")]
    assert len(public) > 15
    assert [class_named(class_name(cls)) for cls in public] == public

    class Mine(pl.Fit):
        pass

    with pytest.raises(pl.PlaiceError, match="Mine is not one of plaice's own"):
        class_name(Mine)
    with pytest.raises(pl.PlaiceError, match="does not know"):
        class_named("meta.likelihood")


def test_what_cannot_be_stored_is_refused_when_saving():
    loop = []
    loop.append(loop)
    for value, message in [
        ({"f": lambda: 0}, "A function cannot be saved"),
        (np.zeros(1, "i4,i4"), "An array of"),
        (np.ma.array([1]), "A MaskedArray cannot"),
        (loop, "nested"),
    ]:
        with pytest.raises(pl.PlaiceError, match=message):
            encode(value)


def test_the_deepest_value_that_saves_also_loads():
    value = np.zeros(1)
    with contextlib.suppress(pl.PlaiceError):
        while True:
            data, value = encode(value), [value]
    assert repr([decode(data)]) == repr(value)


@pytest.mark.parametrize(
    "data",
    [
        b"",
        struct.pack("<Q", 2**60),
        by_hand(None, b"extra"),
        by_hand(b"[" * 100_000),
        by_hand(b'["list","]]]\\"]]]\\\\",' * 40 + b"0" + b"]" * 40),
        by_hand({"a": 1}),
        by_hand([]),
        by_hand(["eval", "1"]),
        by_hand(["dict", "key"]),
        by_hand(["array", "f8", [10**11]]),
        by_hand(["array", "f8", [0, 10**15]]),
        by_hand(["array", "f8", [-1]], bytes(8)),
        by_hand(["array", "O", [1]], bytes(8)),
        by_hand(["array", "U0", [10**9]]),
        by_hand(["array", "U1", [1]], b"\xff" * 4),
        by_hand(["array", "b1", [1]], b"\2"),
        by_hand(["objects", [10**11]]),
        by_hand(["bytes", -1]),
        by_hand(
            ["pandas.series", ["array", "u1", []], ["pandas.index", ["array", "u1", [2]], None]],
            bytes(3),
        ),
        by_hand(["object", "collections.Counter"]),
        by_hand(["object", "meta.likelihood", "intervals", 1]),
        by_hand(["object", "meta.likelihood", "__class__", 1]),
        by_hand(["object", "transfer.dated", "date", "d"]),
    ],
    ids=lambda data: ascii(data[8:44]),
)
def test_corrupt_bytes_are_refused(data):
    with pytest.raises(pl.PlaiceError):
        decode(data)


@pytest.mark.filterwarnings("ignore")
def test_changed_bytes_give_a_value_or_a_plaice_error():
    rng = np.random.default_rng(1)
    refused = 0
    for value in (SCALARS, ARRAYS[:-1], FRAME, Likelihood([0, 1], [0, -1])):
        data = encode(value)
        for _ in range(250):
            changed = bytearray(data)
            changed[rng.integers(len(data))] = data[rng.integers(len(data))]
            try:
                decode(bytes(changed))
            except pl.PlaiceError:
                refused += 1
            with pytest.raises(pl.PlaiceError):
                decode(data[: rng.integers(len(data))])
    assert 300 < refused < 1000
