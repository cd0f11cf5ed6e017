"""Runs each benchmark in a process of its own, so that none warms or burdens the next."""

from __future__ import annotations

import argparse
import os
import subprocess
import sys

from steps import ROOT, say

FOLDER = ROOT / "benchmarks"


def main(arguments: list[str]) -> int:
    known = sorted(path.stem for path in FOLDER.glob("[!_]*.py"))
    parser = argparse.ArgumentParser(prog="scripts/bench", description="Time armik beside peers.")
    parser.add_argument("topics", nargs="*", help=f"any of {', '.join(known)}; all by default")
    parser.add_argument("--quick", action="store_true", help="small samples, to see that it runs")
    options = parser.parse_args(arguments)
    if unknown := [topic for topic in options.topics if topic not in known]:
        parser.error(f"unknown topic {unknown[0]!r}; the topics are {', '.join(known)}")
    environment = {**os.environ, "OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}
    failed = []
    for topic in options.topics or known:
        say(f"benchmark: {topic}")
        command = [sys.executable, "-c", f"import {topic}; {topic}.main({options.quick})"]
        if subprocess.run(command, cwd=FOLDER, env=environment).returncode:
            failed.append(topic)
    if failed:
        say(f"failed: {', '.join(failed)}")
    return bool(failed)
