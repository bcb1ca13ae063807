"""The figures that docs/calibration.md quotes from the shipped calibration."""

import numpy as np

from dq2mc_ft.classical.calibration.lookup import SHIPPED, at_point
from dq2mc_ft.classical.calibration.record import Calibration, Point


def length(point: Point) -> int:
    return int(str(point.settings["size"]).partition("x")[0])


def span(label: str, values: list[float]) -> None:
    print(f"{label}: {min(values):.2g} to {max(values):.2g}, over {len(values)} points")


def pooled_exponent(label: str, points: list[Point]) -> None:
    """Hill's estimator averages inverse exponents, each over 1/(relative error)² samples."""
    found = [point.sampled_tail_exponent for point in points]
    counts = np.array([(exponent.value / exponent.error) ** 2 for exponent in found])
    pooled = counts.sum() / (counts / [exponent.value for exponent in found]).sum()
    print(f"Tail exponent, {label}: {pooled:.2f} +- {pooled / np.sqrt(counts.sum()):.2f}")


def main() -> None:
    points = Calibration.load(SHIPPED).points
    beta, strength = (lambda p: p.settings["beta"]), (lambda p: p.settings["U"])
    pooled_exponent("beta >= 4", [p for p in points if beta(p) >= 4])
    hot = [p for p in points if beta(p) == 1 and strength(p) <= 4 and length(p) >= 4]
    pooled_exponent("beta = 1, U <= 4, L >= 4", hot)
    span("Shift in the double occupancy", [at_point(p).discard_bias(1e-3).value for p in points])
    strong = [p for p in points if strength(p) == 8 and beta(p) >= 2 and length(p) >= 4]
    span("Sweeps that cross a zero at U = 8, beta >= 2, L >= 4", [p.node_crossings for p in strong])
    times = [p.node_autocorrelation.value for p in points if p.node_autocorrelation is not None]
    span("The sign's autocorrelation time", times)
    for label, wanted in (("at U = 8, beta = 1", True), ("elsewhere", False)):
        chosen = [p for p in points if (strength(p) == 8 and beta(p) == 1) == wanted]
        span(f"The observables' time {label}", [p.autocorrelation.value for p in chosen])
    kappas = [at_point(p).kappa_log(1e-3) for p in points if length(p) >= 12]
    span("Relative error of kappa_log, L >= 12", [k.error / k.value for k in kappas])


if __name__ == "__main__":
    main()
