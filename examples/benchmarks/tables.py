"""Time jobs, and print results as Markdown, a row as soon as it is known."""

import argparse
import os
import tracemalloc
from collections.abc import Callable, Iterable, Sequence
from timeit import timeit

from llvmlite import binding


def print_table(title: str, rows: Iterable[Sequence[object]]) -> None:
    print(f"\n## {title}\n")
    for number, row in enumerate(rows):
        print("|", " | ".join(map(str, row)), "|", flush=True)
        if number == 0:
            print("|" + " --- |" * len(row))


def print_chosen_tables(*tables: Callable[[int], Iterable[Sequence[object]]], n_runs: int) -> None:
    """Those that the command line names, or all. Each is given the number of runs."""
    by_name = {table.__name__: table for table in tables}
    parser = argparse.ArgumentParser()
    parser.add_argument("tables", nargs="*", help=f"any of {', '.join(by_name)}; all by default")
    parser.add_argument("--runs", type=int, default=n_runs)
    asked = parser.parse_args()
    for name in asked.tables or by_name:
        print_table(name, by_name[name](asked.runs))


def ratio_row(job: str, first: float, second: float, unit: str = "s") -> list[str]:
    return [job, f"{first:.3g} {unit}", f"{second:.3g} {unit}", f"{first / second:.2f}"]


def fastest(*jobs: Callable[[], object], repeats: int = 5) -> list[float]:
    """The least seconds that each job takes. They run in turn, so a busy moment hits them alike."""
    seconds = [[timeit(job, number=1) for job in jobs] for _ in range(repeats)]
    return [min(column) for column in zip(*seconds, strict=True)]


def peak_memory(job: Callable[[], object]) -> int:
    tracemalloc.start()
    job()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


def hardware() -> str:
    features = binding.get_host_cpu_features()
    vectors = next((name for name in ("avx512f", "avx2", "neon") if features.get(name)), "no SIMD")
    return f"{binding.get_host_cpu_name()}, {vectors}, {os.cpu_count()} cores"
