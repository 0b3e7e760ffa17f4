"""The twelve functions of the R package ISS 1.0.0, under its names, arguments and defaults.

They keep R's conventions: distances are unscaled, tied rows go in file order, and row numbers
start at 1. New code should call `superlevel.iss`, which stays valid on rows sorted by outcome.
"""

from superlevel.compat.graphs import get_boundary_points, get_DAG
from superlevel.compat.p_values import (
    get_p_classification,
    get_p_Gaussian,
    get_p_subGaussian,
    get_p_subGaussian_NM,
    get_p_value,
)
from superlevel.compat.procedures import dag_test_FS, dag_test_Holm, dag_test_ISS, dag_test_MG
from superlevel.compat.selection import ISS

__all__ = [
    "ISS",
    "dag_test_FS",
    "dag_test_Holm",
    "dag_test_ISS",
    "dag_test_MG",
    "get_DAG",
    "get_boundary_points",
    "get_p_Gaussian",
    "get_p_classification",
    "get_p_subGaussian",
    "get_p_subGaussian_NM",
    "get_p_value",
]
