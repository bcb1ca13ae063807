"""The stages of DQ²MC as Qualtran bloqs. The names listed here are the public ones."""

from dq2mc_ft.bloqs.action_matrix import ActionMatrix
from dq2mc_ft.bloqs.cost import LogicalCost, logical_cost
from dq2mc_ft.bloqs.cqft import Convolution, CQFTPrep
from dq2mc_ft.bloqs.determinant import DeterminantOracle
from dq2mc_ft.bloqs.exp import ExpQSVT
from dq2mc_ft.bloqs.fields import Fields
from dq2mc_ft.bloqs.greens import GreensFunction
from dq2mc_ft.bloqs.hadamard_test import HadamardTest
from dq2mc_ft.bloqs.kinetic import KineticPropagator
from dq2mc_ft.bloqs.log import LogQSVT
from dq2mc_ft.bloqs.qsvt import QSVT
from dq2mc_ft.bloqs.ratio import RatioOracle
from dq2mc_ft.bloqs.time_shift import TimeShift
from dq2mc_ft.bloqs.trace import CoherentTrace
from dq2mc_ft.bloqs.vertex import Vertex

__all__ = [
    "QSVT",
    "ActionMatrix",
    "CQFTPrep",
    "CoherentTrace",
    "Convolution",
    "DeterminantOracle",
    "ExpQSVT",
    "Fields",
    "GreensFunction",
    "HadamardTest",
    "KineticPropagator",
    "LogQSVT",
    "LogicalCost",
    "RatioOracle",
    "TimeShift",
    "Vertex",
    "logical_cost",
]
