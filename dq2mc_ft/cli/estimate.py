"""`dq2mc estimate`: T gates, depth and qubits of one study."""

import argparse

from dq2mc_ft.cli.options import add_study_arguments, strict_json, study_from, warn


def configure(parser: argparse.ArgumentParser) -> None:
    add_study_arguments(parser)


def run(arguments: argparse.Namespace) -> str:
    study = study_from(arguments)

    from dq2mc_ft.estimates.logical import estimate
    from dq2mc_ft.reports.estimate_text import estimate_text

    result = estimate(study)
    for warning in result.warnings:
        warn(warning)
    return strict_json(result.to_json()) if arguments.json else estimate_text(result)
