"""Where a problem lies among calibrated ones, once exact symmetries are divided out."""

import functools
import math

from attrs import frozen

from dq2mc_ft.classical.interaction import decoupled_interaction
from dq2mc_ft.models.hamiltonian import Model
from dq2mc_ft.models.problem import Problem


@frozen
class Family:
    """What no extrapolation may change.

    Attributes:
        signs: Of t and U. None with particle-hole symmetry, which makes both immaterial.
    """

    dimension: int
    periodic: bool
    mu: float
    signs: tuple[bool, bool] | None

    def __str__(self) -> str:
        lattice = f"{self.dimension}D {'periodic' if self.periodic else 'open'}"
        if self.signs is None:
            return f"{lattice}, half-filled and bipartite"
        t, U = (">" if positive else "<" for positive in self.signs)
        return f"{lattice}, mu/|t| = {self.mu:g}, t {t} 0, U {U} 0, without particle-hole symmetry"


@frozen
class Place:
    """A problem in units of |t|, which `hopping` keeps. U is the decoupled |U|."""

    family: Family
    size: tuple[int, ...]
    beta: float
    U: float
    dtau: float
    hopping: float

    @property
    def n_sites(self) -> int:
        return math.prod(self.size)

    @property
    def aspect(self) -> float:
        return max(self.size) / min(self.size)

    @property
    def coordinates(self) -> tuple[float, float, float]:
        """ln U, ln β and ln N_s."""
        return math.log(self.U), math.log(self.beta), math.log(self.n_sites)

    @property
    def key(self) -> tuple[object, ...]:
        """Equal for problems whose calibrations are."""
        return self.size, self.beta, self.U, self.dtau


def _rounded(value: float) -> float:
    return float(f"{value:.9g}")


@functools.lru_cache(maxsize=256)
def _symmetry(model: Model) -> tuple[float, bool] | None:
    """t and particle-hole symmetry, for isotropic nearest-neighbour hopping."""
    hoppings = set(model.axis_hoppings() or ())
    if len(hoppings) != 1 or 0 in hoppings:
        return None
    return hoppings.pop(), model.is_particle_hole_symmetric()


def place_of(problem: Problem) -> Place | None:
    """None for a problem of a kind that is never calibrated."""
    model, strength = problem.model, decoupled_interaction(problem)
    symmetry = _symmetry(model)
    if symmetry is None or not strength:
        return None
    (t, is_symmetric), size = symmetry, model.lattice.size
    unit, signs = abs(t), None if is_symmetric else (t > 0, problem.U > 0)
    scaled = problem.beta * unit, strength / unit, problem.dtau * unit
    if not all(1e-100 < value < 1e100 for value in scaled):
        return None
    family = Family(len(size), model.lattice.periodic, _rounded(model.mu / unit), signs)
    beta, U, dtau = map(_rounded, scaled)
    return Place(family, size, beta, U, dtau, unit)
