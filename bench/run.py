"""Times and peak memory of the benchmark's models at two sizes, and how they grow.

usage: python bench/run.py [--size S] [--factor F] [--threads N] [WORKLOAD ...]

The clock covers building the model, fitting it, and the standard errors of all parameters and
random effects. Each fit runs in a process of its own; the time is the best of --repeats.
"""

import argparse
import json
import os
import resource
import subprocess
import sys
import time

import numpy as np
import plaice as pl
import workloads


def measure(name: str, size: float, threads: int | None) -> dict[str, float]:
    data = getattr(workloads, f"{name}_data")(np.random.default_rng(1), size)
    began = time.perf_counter()
    first = getattr(workloads, f"{name}_model")(pl, data).fit(threads=threads, progress=False)
    for replicate, y in enumerate(data.get("replicates", [None])):
        fit = first.refit({"y": y}) if replicate else first
        for variable in fit._catalogue.with_role("parameter", "effect"):
            fit.se(variable)
    seconds = time.perf_counter() - began
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return {"seconds": seconds, "mib": peak / (2**20 if sys.platform == "darwin" else 2**10)}


def best_in_child(name: str, size: float, args: argparse.Namespace) -> dict[str, float]:
    command = [sys.executable, "-W", "ignore", __file__, name, "--child", "--size", str(size)]
    command += ["--threads", str(args.threads)] if args.threads else []
    quiet_blas = os.environ | {"OPENBLAS_NUM_THREADS": "1"}
    runs = [
        json.loads(subprocess.check_output(command, env=quiet_blas)) for _ in range(args.repeats)
    ]
    return min(runs, key=lambda run: run["seconds"])


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("names", nargs="*", default=["growth", "crossed", "series", "loop"])
    parser.add_argument("--size", type=float, default=1.0, help="1 is 100,000 observations")
    parser.add_argument(
        "--factor", type=float, default=10.0, help="how much larger the second size is"
    )
    parser.add_argument("--threads", type=int)
    parser.add_argument("--repeats", type=int, default=2)
    parser.add_argument("--child", action="store_true", help=argparse.SUPPRESS)
    args = parser.parse_args()
    if unknown := set(args.names) - set(workloads.NAMES):
        parser.error(
            f"unknown workload {unknown.pop()!r}; choose from {', '.join(workloads.NAMES)}"
        )
    if args.child:
        print(json.dumps(measure(args.names[0], args.size, args.threads)))
        return
    for name in args.names:
        small, large = (best_in_child(name, args.size * f, args) for f in (1, args.factor))
        print(
            f"{name}: {small['seconds']:.2f} s, {small['mib']:.0f} MiB; "
            f"at {args.factor:g} times the size {large['seconds']:.2f} s, {large['mib']:.0f} MiB: "
            f"{large['seconds'] / small['seconds']:.1f} times the time, "
            f"{large['mib'] / small['mib']:.1f} times the memory",
            flush=True,
        )


if __name__ == "__main__":
    main()
