"""Before any compiler: plain Python beside EAIK, and a new process's first solve."""

from __future__ import annotations

import functools
import os
import subprocess
import sys

from _ik_peers import eaik
from _ik_setup import each, random_poses, seconds_in_turns

import armik

FIRST_SOLVE = "import armik; a = armik.load('gluon_6l3'); assert len(a.ik(a.fk(a.home)).q)"


def main(quick: bool) -> None:
    rounds = 5 if quick else 21
    # As installed, so with whatever Numba and cache there are.
    programs = {"numpy": "import numpy", "armik": FIRST_SOLVE}
    starts = {
        name: functools.partial(subprocess.run, [sys.executable, "-c", code], check=True)
        for name, code in programs.items()
    }
    start = seconds_in_turns(starts, rounds)

    os.environ["ARMIK_COMPILE"] = "off"
    arm = armik.load("gluon_6l3")
    poses, peer = random_poses(arm, 1000)[1], eaik(arm)
    calls = {
        "armik": each(arm.ik, list(poses)),
        "EAIK": each(peer.solve, [peer.prepare(pose) for pose in poses]),
    }
    solve = seconds_in_turns(calls, rounds)
    print("| measure | armik | beside | ratio |\n| --- | --- | --- | --- |")
    print(
        f"| `arm.ik` on the Gluon, without Numba | {1e3 * solve['armik']:.1f} µs "
        f"| EAIK, {1e3 * solve['EAIK']:.1f} µs | {solve['armik'] / solve['EAIK']:.1f} |"
    )
    print(
        f"| a new process: import, load, first solve | {1e3 * start['armik']:.0f} ms "
        f"| `import numpy`, {1e3 * start['numpy']:.0f} ms | {start['armik'] / start['numpy']:.2f} |"
    )
