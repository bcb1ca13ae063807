"""Classical determinant quantum Monte Carlo. These names are the public ones."""

from dq2mc_ft.classical.dqmc.cost import flops_per_sweep, seconds_per_sweep
from dq2mc_ft.classical.dqmc.run import dqmc

__all__ = ["dqmc", "flops_per_sweep", "seconds_per_sweep"]
