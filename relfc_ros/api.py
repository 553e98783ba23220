"""The public Python API, described in docs/api.md. Anything that is not here may change."""

from relfc_ros.control.law import Context, Law
from relfc_ros.errors import InputError, RunError
from relfc_ros.estimation.base import Estimate, Estimator, Model
from relfc_ros.estimation.by_name import RelativeFilter
from relfc_ros.metrics.comparison import Interval, paired_differences
from relfc_ros.metrics.result import Result
from relfc_ros.report.study import write_study_figures, write_study_report
from relfc_ros.report.study_csv import write_study_csv, write_sweep_csv
from relfc_ros.report.study_table import write_study_table
from relfc_ros.report.sweep import write_sweep_figures, write_sweep_report
from relfc_ros.scenario.resolve import load_scenario
from relfc_ros.scenario.scenario import Scenario
from relfc_ros.sensing.sightings import Sightings
from relfc_ros.simulation.study import run_study
from relfc_ros.simulation.sweep import Sweep, run_sweep

__all__ = [
    "Context",
    "Estimate",
    "Estimator",
    "InputError",
    "Interval",
    "Law",
    "Model",
    "RelativeFilter",
    "Result",
    "RunError",
    "Scenario",
    "Sightings",
    "Sweep",
    "load_scenario",
    "paired_differences",
    "run_study",
    "run_sweep",
    "write_study_csv",
    "write_study_figures",
    "write_study_report",
    "write_study_table",
    "write_sweep_csv",
    "write_sweep_figures",
    "write_sweep_report",
]
