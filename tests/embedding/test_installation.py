"""What an installed wheel offers, and what it does not need."""

import ctypes
import os
import re
import shutil
import sys
from pathlib import Path

import numpy as np
import plaice as pl
import pytest

THREE_EFFECTS = """
import plaice as pl
from scipy import sparse

m = pl.Model()
u = m.random("u", shape=3)
m.prior(u, pl.GMRF(sparse.eye_array(3)))
m.observe("y", pl.Normal(m.param("mu", 1.0) + u, 1), [1, 2, 3])
fit = m.fit()
print(fit.estimate("mu"), fit.se("mu"), fit.nll)
"""


def test_a_fit_needs_no_compiler_and_no_other_program(run, tmp_path):
    printed = run(sys.executable, "-c", THREE_EFFECTS, env=os.environ | {"PATH": ""}, cwd=tmp_path)
    assert [float(x) for x in printed.split()] == pytest.approx([2, 0.816497, 4.296536], abs=1e-6)


def test_the_command_is_installed(run):
    assert pl.__version__ in run(Path(sys.executable).with_name("plaice"), "--version")


@pytest.mark.skipif(sys.platform != "linux" or not shutil.which("nm"), reason="needs ELF's nm")
def test_only_public_symbols_are_exported(run, library):
    names = [
        line.split(" ", 2)[2] for line in run("nm", "-DC", "--defined-only", library).splitlines()
    ]
    assert "plaice_fit" in names
    assert all(
        re.match(r"(typeinfo (name )?for |vtable for )?plaice(_|::)", name) for name in names
    )
    # The public templates call these.
    allowed = r"math::|Recording::|Evaluating::|make_distribution|make_field|as_scalar"
    assert not [name for name in names if re.match(rf"plaice::core::(?!{allowed})", name)]


@pytest.mark.skipif(sys.platform != "linux", reason="reads /proc")
def test_ten_thousand_refits_through_c_leave_memory_flat(library, tmp_path):
    m = pl.Model()
    u = m.random("u", shape=3)
    m.prior(u, pl.Normal(0, 1))
    m.observe("y", pl.Normal(m.param("mu", 1.0) + u, 1), [1, 2, 3])
    m.save(tmp_path / "m.plaice")
    c = ctypes.CDLL(str(library))
    c.plaice_new.restype, c.plaice_version.restype = ctypes.c_void_p, ctypes.c_char_p
    assert c.plaice_version().decode() == pl.__version__
    handle, y, mu = ctypes.c_void_p(c.plaice_new()), (ctypes.c_double * 3)(), ctypes.c_double()
    one, three = ctypes.c_size_t(1), ctypes.c_size_t(3)
    assert c.plaice_load(handle, bytes(tmp_path / "m.plaice")) == 0

    def resident_bytes_after(refits):
        for k in range(refits):
            y[:] = np.sin([k, 2 * k, 3 * k])
            assert c.plaice_set_data(handle, b"y", y, three) == c.plaice_fit(handle) == 0
            assert c.plaice_estimate(handle, b"mu", ctypes.byref(mu), one) == 0
            assert abs(mu.value - sum(y) / 3) < 1e-6
        return int(Path("/proc/self/statm").read_text().split()[1]) * os.sysconf("SC_PAGE_SIZE")

    settled = resident_bytes_after(500)
    assert resident_bytes_after(10_000) - settled < 300_000
    c.plaice_free(handle)
