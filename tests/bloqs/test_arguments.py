import math

import pytest
from qualtran.bloqs.basic_gates import Hadamard
from qualtran.bloqs.block_encoding import Unitary

from dq2mc_ft import InputError, estimate, plan, simulate, to_cirq
from dq2mc_ft.algorithms import StatePreparation
from dq2mc_ft.bloqs import QSVT, CoherentTrace, Convolution, CQFTPrep, TimeShift, logical_cost
from dq2mc_ft.classical import FockSpace, field_sum
from dq2mc_ft.qsp import ChebyshevPolynomial, phase_factors
from tests.references import DIMER

SMALL = Unitary(Hadamard())


@pytest.mark.parametrize("eps", [10, 0, -1e-3, math.nan])
def test_impossible_rotation_precision_gives_no_cost(eps):
    with pytest.raises(InputError, match="rotation_eps"):
        logical_cost(QSVT(SMALL, [0, 0.5], eps))


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: StatePreparation(plan(DIMER).oracle, -1), "rounds = -1"),
        (lambda: StatePreparation(plan(DIMER).oracle, 1.5), "rounds = 1.5"),
        (lambda: TimeShift(0), "n_slices = 0"),
        (lambda: CoherentTrace(SMALL, (8, 8)), "takes 6 qubits"),
        (lambda: Convolution(SMALL, plan(DIMER).oracle, CQFTPrep((2,), (0,))), "differ in size"),
        (lambda: logical_cost(CQFTPrep((0, 4), (1, 1))), "length = 0"),
        (lambda: logical_cost(CQFTPrep((2, 4), (1,))), "2 integers"),
        (lambda: estimate("study.toml"), "load_study"),
        (lambda: simulate({"size": 2}), "Study"),
        (lambda: simulate(DIMER, engine=None), "choose from"),
        (lambda: to_cirq(DIMER), "pass a bloq"),
        (lambda: field_sum(DIMER), "study.problem"),
        (lambda: FockSpace(DIMER), "study.problem"),
    ],
)
def test_slips_get_a_remedy(call, message):
    with pytest.raises(InputError, match=message):
        call()


def test_plain_coefficients_serve_as_a_polynomial():
    assert QSVT(SMALL, [0, 0.5]) == QSVT(SMALL, ChebyshevPolynomial([0, 0.5]))
    assert math.cos(*phase_factors([0, 0.5])) == pytest.approx(0.5)
