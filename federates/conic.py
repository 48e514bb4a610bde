"""The solver behind every cvxpy problem."""

import warnings
from typing import Any


def solve_precisely(problem: Any) -> bool:
    """Solve with ECOS, or Clarabel where ECOS has no wheel. True when there is an optimum."""
    import cvxpy as cp

    if cp.ECOS in cp.installed_solvers():
        options = {"solver": cp.ECOS, "abstol": 1e-10, "reltol": 1e-12, "feastol": 1e-10, "max_iters": 300}
    else:
        # Our problems come scaled; Clarabel's own scaling only costs digits on them.
        options = {"solver": cp.CLARABEL, "equilibrate_enable": False}
        options |= {"tol_gap_abs": 1e-11, "tol_gap_rel": 1e-12, "tol_feas": 1e-11}
    # We ask for more digits than the solver can always certify, and take the best it reaches.
    warnings.filterwarnings("ignore", message="Solution may be inaccurate")
    try:
        problem.solve(**options)
    except cp.SolverError:
        return False
    return problem.status in (cp.OPTIMAL, cp.OPTIMAL_INACCURATE)
