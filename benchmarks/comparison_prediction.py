"""Make the classical run that the comparison predicts, and see what it reaches.

Run with `python benchmarks/comparison_prediction.py [PRECISION [CHECKPOINT]]`. The default of 1%
takes hours. With a checkpoint file, a run that was stopped goes on where it left off.
"""

import math
import os
import statistics
import sys
import time

from dq2mc_ft import Study, dqmc
from dq2mc_ft.algorithms.inputs import CONFIDENCE
from dq2mc_ft.estimates.comparison.classical import ClassicalBaseline

STUDY = Study(size="8x8", U=4, beta=4, dtau=0.1, observable="spin", q="pi,pi")


def main(precision: str = "1%", checkpoint: str | None = None) -> None:
    study = STUDY.replace(precision=precision)
    dqmc(study, sweeps=20, seed=0)  # Compile first.
    predicted = ClassicalBaseline().cost(study)
    sweeps, start = math.ceil(10**predicted.log10_sweeps), time.process_time()
    resumed = checkpoint is not None and os.path.exists(checkpoint)
    run = dqmc(study, sweeps=sweeps, seed=2, checkpoint=checkpoint)
    seconds = time.process_time() - start
    if resumed:  # This process saw only a part of the run, but the checkpoint times every sweep.
        seconds = (run.warm_up + sweeps) * run.seconds_per_sweep
        seconds += sweeps * run.seconds_per_measurement
    reached = statistics.NormalDist().inv_cdf((1 + CONFIDENCE) / 2) * run.value_error / run.value
    print(f"{sweeps:,} sweeps give {run.value:.2f} +- {run.value_error:.2f} in {seconds:.0f} s")
    print(f"precision reached over that asked for: {reached / study.relative_precision:.2f}")
    print(f"time taken over that predicted: {seconds / 10**predicted.log10_seconds:.2f}")


if __name__ == "__main__":
    main(*sys.argv[1:])
