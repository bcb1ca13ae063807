"""`dq2mc estimate` against `import qualtran`: the target is twice that plus a second, in 1 GB."""

import os
import subprocess
import sys
import time
from pathlib import Path

REPEATS = 3
LARGEST = "--size 64x64 --beta 100"
CASES = [
    "--size 8x8 --beta 4",
    LARGEST,
    f"{LARGEST} --boundary open --U -4 --observable charge --epsilon 1e-100",
    f"{LARGEST} --protocol hybrid --block slice --replicas 16 --rescaling global",
    f"{LARGEST} --protocol worm",
    f"{LARGEST} --protocol anneal",
    "--size 8x8 --beta 4 --protocol worm --q pi,pi --precision 1%",
    "--size 2x2 --beta 0.4",
    "--size 2x2 --beta 0.4 --protocol hybrid --replicas 16",
    "--size 2x2 --beta 0.4 --protocol worm",
    "--size 2x2 --beta 0.4 --protocol anneal",
]


def measure(command: list[str], repeats: int = REPEATS, wall: bool = False) -> tuple[float, float]:
    """The least CPU or wall time in seconds, and the most memory in MB (as Linux reports it)."""
    runs = []
    for _ in range(repeats):
        start = time.perf_counter()
        _, status, usage = os.wait4(subprocess.Popen(command, stdout=subprocess.DEVNULL).pid, 0)
        if status:
            sys.exit(f"{command} failed.")
        seconds = time.perf_counter() - start if wall else usage.ru_utime + usage.ru_stime
        runs.append((seconds, usage.ru_maxrss / 1024))
    return min(seconds for seconds, _ in runs), max(memory for _, memory in runs)


def main() -> None:
    baseline, _ = measure([sys.executable, "-c", "import qualtran"])
    print(f"import qualtran: {baseline:.2f} s, so the target ratio is {2 + 1 / baseline:.2f}")
    estimate = [
        str(Path(sys.executable).with_name("dq2mc")),
        "estimate",
        "--U",
        "4",
        "--dtau",
        "0.1",
    ]
    for case in CASES:
        seconds, memory = measure([*estimate, *case.split()])
        print(f"{seconds / baseline:5.2f}x {memory:5.0f} MB  {case}")


if __name__ == "__main__":
    main()
