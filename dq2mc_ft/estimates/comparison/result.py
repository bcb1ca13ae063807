"""What a comparison holds. Attribute names are the JSON keys; docs/comparison.md explains them."""

from typing import Any

from attrs import asdict, frozen

from dq2mc_ft.algorithms.inputs import Assumption, Provenance
from dq2mc_ft.displayed import Displayed
from dq2mc_ft.study.protocols import PROTOCOLS
from dq2mc_ft.study.study import Study

CLASSICAL = "classical"
TIMES = {"independent": "log10_seconds_independent", "run": "log10_seconds"}
ROUTES = {
    f"{protocol}/{construction}": {"protocol": protocol, "construction": construction}
    for protocol, traits in PROTOCOLS.items()
    for construction in traits.constructions
}


@frozen(kw_only=True)
class ClassicalCost:
    """Real-field DQMC on one core."""

    log10_flops_per_sweep: float
    log10_flops: float
    log10_sweeps: float
    log10_seconds_independent: float
    log10_seconds: float
    average_sign: float


@frozen(kw_only=True)
class QuantumCost:
    """One protocol in one construction, on its fastest machine."""

    kappa_log: float
    kappa_log_provenance: Provenance
    p_succ_provenance: Provenance
    average_sign: float
    qubits: int
    physical_qubits: int
    log10_t_per_attempt: float
    log10_t_per_sample: float
    log10_t_total: float
    log10_seconds_independent: float
    log10_seconds: float


@frozen(kw_only=True)
class Point:
    """One instance by every method. Each route is in `quantum`, or in `refused` with its reason."""

    size: tuple[int, ...]
    n_sites: int
    n_slices: int
    n_st: int
    classical: ClassicalCost
    quantum: dict[str, QuantumCost]
    refused: dict[str, str]

    def log10_slowdown(self, route: str, time: str = "log10_seconds") -> float:
        """How much longer the route takes than classical DQMC."""
        return float(getattr(self.quantum[route], time) - getattr(self.classical, time))


@frozen(kw_only=True)
class Scan:
    """Instances that differ in `variable`, n_sites or n_slices. `kappa` is fixed or default."""

    variable: str
    kappa: str
    points: tuple[Point, ...]


@frozen(kw_only=True)
class Exponent:
    """The least-squares slope of log cost against log variable."""

    method: str
    cost: str
    variable: str
    kappa: str
    fitted: float
    is_power_law: bool
    paper: float | None
    span: tuple[int, int]


@frozen(kw_only=True)
class Crossover:
    """Where a route overtakes classical DQMC for good, if it does by `largest_size`."""

    method: str
    kappa: str
    time: str
    size: tuple[int, ...] | None
    largest_size: tuple[int, ...]
    log10_slowdown_at_largest: float


@frozen(kw_only=True)
class BreakEven:
    """The value of one input at which a route's whole run ties with classical DQMC.

    Each is found with all else held, and is None where no value will do.

    Attributes:
        cycle_time, reaction_time: The hardware's two times, scaled together.
        seconds_per_t: The time of a logical T gate on that hardware.
        size, cubic_size: The lattice from which the route leads: the study's kind, and a cubic one.
        classical_sign: The real field's average sign, while the circuits' stays as it is.
    """

    method: str
    cycle_time: float | None
    reaction_time: float | None
    seconds_per_t: float | None
    size: tuple[int, ...] | None
    cubic_size: tuple[int, ...] | None
    kappa_log: float | None
    classical_sign: float | None


@frozen(kw_only=True)
class Comparison(Displayed):
    """Classical DQMC against every quantum route."""

    study: Study
    observable_value: float | None
    observable_value_error: float | None
    precision: float
    fixed_kappa_log: float
    at_study: Point
    scans: tuple[Scan, ...]
    exponents: tuple[Exponent, ...]
    crossovers: tuple[Crossover, ...]
    cubic: Scan | None
    break_even: tuple[BreakEven, ...]
    assumptions: tuple[Assumption, ...]
    warnings: tuple[str, ...]

    def scan(self, variable: str, kappa: str) -> Scan:
        return next(s for s in self.scans if (s.variable, s.kappa) == (variable, kappa))

    def to_json(self) -> dict[str, Any]:
        """Plain data, all finite."""
        return asdict(self)
