"""The file around a model: its layout, its refusals, and how it is written."""

import os
import pickle
import struct
import subprocess
import sys

import numpy as np
import plaice as pl
import pytest


@pytest.fixture
def model():
    m = pl.Model()
    u = m.random("u", shape=3, labels=["cod", "dab", "eel"])
    m.prior(u, pl.Normal(0, 1))
    m.observe("y", pl.Normal(m.param("mu", 1.0) + u, 1), [1, 2, 3])
    return m


@pytest.fixture
def path(model, tmp_path):
    model.fit().save(tmp_path / "fit.plaice")
    return tmp_path / "fit.plaice"


def test_a_fresh_process_gets_the_same_numbers(model, path):
    model.save(path.with_name("model.plaice"))
    path.with_name("fit.pickle").write_bytes(pickle.dumps(model.fit()))
    script = """
import pathlib, pickle, plaice as pl
pickled = pickle.loads(pathlib.Path("fit.pickle").read_bytes())
for fit in pl.load("fit.plaice"), pl.load("model.plaice").fit(), pickled:
    print(fit.nll, fit.se("mu"), *fit.labels("u"))
"""
    printed = subprocess.check_output([sys.executable, "-c", script], cwd=path.parent, text=True)
    fit = model.fit()
    assert printed == 3 * f"{fit.nll} {fit.se('mu')} cod dab eel\n"
    assert fit.nll == pytest.approx(4.296536, abs=1e-6)


def test_a_loaded_model_can_grow(model, path):
    model.save(path)
    loaded = pl.load(path)
    loaded.observe("z", pl.Normal(loaded.fit()["mu"], np.sqrt(2)), 6)
    assert loaded.fit().estimate("mu") == pytest.approx(3)


def test_the_layout_is_as_specified(path):
    data, at = path.read_bytes(), 12

    def listed(code):
        nonlocal at
        (count,) = struct.unpack_from("<Q", data, at)
        items = struct.unpack_from(f"<{count}{code}", data, at + 8)
        at += 8 + struct.calcsize(f"<{count}{code}")
        return items

    def record():
        name, integers, numbers = listed("s")[0], listed("i"), listed("d")
        nonlocal at
        (count,), at = struct.unpack_from("<Q", data, at), at + 8
        return name, integers, numbers, [record() for _ in range(count)]

    name, _, _, parts = record()
    checksum = 0xCBF29CE484222325
    for byte in data[12:at]:
        checksum = (checksum ^ byte) * 0x100000001B3 % 2**64
    assert data[:12] == b"\x89PLAICE\n\1\0\0\0" and data[at:] == struct.pack("<Q", checksum)
    assert [name, *(part[0] for part in parts)] == b"plaice model names labels result fit".split()
    lines = parts[0][3][1][3]
    assert [line[0] for line in lines] == [b"effect", b"parameter", b"prior", b"observation"]
    assert lines[-1][2] == (1, 2, 3)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda data: data[: len(data) // 2], "incomplete"),
        (lambda data: b"", "incomplete"),
        (lambda data: data + b"\n", "damaged"),
        (lambda data: data[:300] + bytes([data[300] ^ 1]) + data[301:], "damaged"),
        (lambda data: data[:8] + b"\2" + data[9:], "format 2.*upgrade"),
        (lambda data: data.replace(b"\n", b"\r\n"), "not a plaice model file"),
        (lambda data: pickle.dumps(print), "not a plaice model file"),
    ],
)
def test_a_bad_file_is_named(path, change, message):
    path.write_bytes(change(path.read_bytes()))
    with pytest.raises(pl.PlaiceError, match=f"fit.plaice.*{message}"):
        pl.load(path)


def test_a_bad_path_is_named(model, tmp_path):
    for place in (tmp_path / "absent" / "m.plaice", tmp_path):
        for action in (pl.load, model.save):
            with pytest.raises(pl.PlaiceError, match=place.name):
                action(place)
    with pytest.raises(pl.ModelError, match="path"):
        model.save(3)
    assert os.listdir(tmp_path) == []


@pytest.mark.skipif(sys.platform == "win32", reason="limits a file's size")
def test_a_save_that_fails_half_way_keeps_the_old_file(path):
    before = path.read_bytes()
    script = """
import resource, plaice as pl
fit = pl.load("fit.plaice").refit({"y": [4, 5, 6]})
resource.setrlimit(resource.RLIMIT_FSIZE, (500, 500))
fit.save("fit.plaice")
"""
    done = subprocess.run([sys.executable, "-Bc", script], cwd=path.parent, capture_output=True)
    assert b'Cannot write "fit.plaice"' in done.stderr
    assert path.read_bytes() == before and os.listdir(path.parent) == ["fit.plaice"]
