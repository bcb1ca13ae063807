"""Which model a stored result belongs to, judged by its content and not by its spelling."""

import functools
import hashlib
import json
from collections import defaultdict

from dq2mc_ft.models.hamiltonian import ROUNDING, Entry, OnSiteVertex
from dq2mc_ft.models.problem import Problem


@functools.lru_cache(maxsize=256)
def is_plain(problem: Problem) -> bool:
    """Whether it is the one-band Hubbard model with one nearest-neighbour t, at a temperature."""
    hoppings = set(problem.model.axis_hoppings() or ())
    return len(hoppings) == 1 and problem.is_ising and problem.trial is None


def _text(number: complex) -> str:
    """To 11 figures, so that another machine's rounding changes nothing."""
    parts = (number.real, number.imag)
    return " ".join(f"{x:.10e}" if abs(x) > ROUNDING * abs(number) else "0" for x in parts)


@functools.lru_cache(maxsize=256)
def model_digest(problem: Problem) -> str:
    """Of all that defines the problem but its size and β. A projection's covers those too."""
    model, trial = problem.model, problem.trial
    hops: dict[Entry, complex] = defaultdict(complex)
    for hop in model.hoppings:
        hops[hop.displacement, hop.from_orbital, hop.to_orbital] += hop.amplitude
    content = {
        "lattice": [len(model.lattice.size), model.lattice.periodic, model.n_orbitals],
        "hops": sorted((entry, _text(total)) for entry, total in hops.items() if total),
        "vertices": [
            [_text(v.U), v.orbital]
            if isinstance(v, OnSiteVertex)
            else [_text(v.g), _text(v.alpha), v.channel, [list(map(_text, row)) for row in v.V]]
            for v in model.vertices
        ],
        "slices": [_text(problem.dtau), problem.coupling, problem.nodes],
        "ensemble": _text(model.mu)
        if trial is None
        else [
            model.lattice.size,
            problem.n_slices,
            trial.particles,
            _text(model.mu),
            [list(map(_text, orbital)) for orbital in trial.orbitals or ()],
        ],
    }
    return hashlib.sha256(json.dumps(content).encode()).hexdigest()[:32]
