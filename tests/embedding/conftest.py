"""Builds small programs against the installed package, as a user would."""

import shutil
import subprocess
import sys
from pathlib import Path

import pytest


def output_of(*command, **options):
    done = subprocess.run(list(map(str, command)), capture_output=True, text=True, **options)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


@pytest.fixture(scope="session")
def run():
    return output_of


@pytest.fixture(scope="session")
def cmake_dir():
    return Path(output_of(sys.executable, "-m", "plaice", "--cmake-dir").strip())


@pytest.fixture(scope="session")
def library(cmake_dir):
    return next(cmake_dir.parents[1].glob("*plaice.*"))


@pytest.fixture(scope="session")
def build(cmake_dir, tmp_path_factory):
    if not shutil.which("cmake"):
        pytest.skip("CMake is not installed")

    def built(source):
        folder = tmp_path_factory.mktemp("build")
        generator = ["-G", "Ninja"] if shutil.which("ninja") else []
        output_of("cmake", "-S", source, "-B", folder, *generator, f"-Dplaice_DIR={cmake_dir}")
        output_of("cmake", "--build", folder)
        return folder

    return built
