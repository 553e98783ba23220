"""`python -m bench [topic ...]`: one table of what each topic's `measure()` finds."""

import argparse
import importlib
import multiprocessing
import os
import sys
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path


def topics() -> list[str]:
    """Found by their text, since importing one may load ROS or a solver."""
    files = sorted(Path(__file__).parent.glob("*.py"))
    return [file.stem for file in files if "\ndef measure(" in file.read_text(encoding="utf-8")]


def _measure(topic: str) -> list[tuple[str, str]]:
    return importlib.import_module(f"bench.{topic}").measure()


def main() -> int:
    parser = argparse.ArgumentParser(prog="python -m bench", description="Measure speed and memory.")
    parser.add_argument("topics", nargs="*", metavar="TOPIC", help=f"of {', '.join(topics())} (default: all)")
    chosen = parser.parse_args().topics or topics()
    for topic in set(chosen) - set(topics()):
        parser.error(f"{topic!r} is not a topic. Choose from {', '.join(topics())}.")
    for variable in ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS"):
        os.environ.setdefault(variable, "1")
    rows, failed = [("topic", "what", "figure")], False
    for topic in chosen:
        print(f"Measuring {topic} ...", file=sys.stderr, flush=True)
        try:  # in a fresh process, so that its peak memory is its own
            with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
                rows += [(topic, *row) for row in pool.submit(_measure, topic).result()]
        except Exception as error:
            rows.append((topic, "failed", repr(error)))
            failed = True
    topic_width, label_width = (max(len(row[column]) for row in rows) for column in (0, 1))
    for topic, label, figure in rows:
        print(f"{topic:{topic_width}}  {label:{label_width}}  {figure}")
    return int(failed)


if __name__ == "__main__":
    # A spawned process cannot find a package's __main__ under that name, so it is imported by its own.
    sys.exit(importlib.import_module("bench.__main__").main())
