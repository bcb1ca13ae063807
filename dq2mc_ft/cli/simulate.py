"""`dq2mc simulate`: run a small instance and compare it with exact answers."""

import argparse

from dq2mc_ft.cli.options import add_study_arguments, strict_json, study_from


def configure(parser: argparse.ArgumentParser) -> None:
    add_study_arguments(parser)
    group = parser.add_argument_group("simulation")
    group.add_argument(
        "--engine",
        default="auto",
        metavar="X",
        help="cirq, fused or spectral; auto takes fused if it is quick, else spectral",
    )
    group.add_argument("--shots", metavar="N", help="sample N shots (default: exact amplitudes)")
    group.add_argument("--sweeps", default=1000, metavar="N", help="hybrid sweeps a walker (1000)")
    group.add_argument("--seed", metavar="N", help="repeat a random run (default: a new seed)")


def run(arguments: argparse.Namespace) -> str:
    study = study_from(arguments)

    from dq2mc_ft.reports.simulation_text import simulation_text
    from dq2mc_ft.simulation.run import simulate

    result = simulate(
        study,
        engine=arguments.engine,
        shots=arguments.shots,
        sweeps=arguments.sweeps,
        seed=arguments.seed,
        progress=True,
    )
    return strict_json(result.to_json()) if arguments.json else simulation_text(result)
