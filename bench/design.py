"""What it costs to design a formation, from 10 agents to 10,000."""

import multiprocessing
import resource
import time
from concurrent.futures import ProcessPoolExecutor

from relfc_ros.formation.design import DesignRequest, design
from relfc_ros.formation.shapes import named_shape

# Agents on a grid of 1 m, the law, and the sensing range. The first is the yardstick for the others.
CASES = [
    (10, "affine", None),
    (30, "affine", None),
    (100, "affine", None),
    (100, "affine", 2.3),
    (1_000, "displacement", None),
    (10_000, "displacement", None),
]


def _design_grid(count: int, law: str, sensing_range: float | None) -> tuple[float, str]:
    """CPU seconds, loading the solver included, and the other figures."""
    names = tuple(f"r{index}" for index in range(count))
    request = DesignRequest(
        names, {"grid": named_shape("grid", count, 1.0, 2)}, law, sensing_range=sensing_range
    )
    start = time.process_time()
    result = design(request)
    seconds = time.process_time() - start
    megabytes = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    return seconds, f"{megabytes:.0f} MB, {len(result.edges)} links, ratio {result.eigenvalue_ratio:.2g}"


def measure() -> list[tuple[str, str]]:
    """Each case runs in a fresh process, so that its peak memory is its own."""
    rows, yardstick = [], None
    for count, law, sensing_range in CASES:
        with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
            seconds, figures = pool.submit(_design_grid, count, law, sensing_range).result()
        yardstick = yardstick or seconds
        label = f"design, {count:,} agents, {law}" + (f", range {sensing_range} m" if sensing_range else "")
        rows.append((label, f"{seconds:.1f} s ({seconds / yardstick:.1f} times the first), {figures}"))
    return rows
