"""The maximum of a smooth function of many parameters, in time linear in their number."""

from collections.abc import Callable

import numpy as np

from assortment_gym.model.compiled import Floats

_MOST_STEPS = 200


def ascend(
    function: Callable[[Floats], tuple[float, Floats]],
    start: Floats,
    curvature: Floats,
    bounds: tuple[Floats, Floats],
    tolerance: float,
) -> Floats:
    """Climb a function that gives its value and gradient, by L-BFGS.

    A rough `curvature` of each parameter sets its unit to about one standard error, which makes
    few steps enough. The climb ends when no slope, in those units, exceeds `tolerance`.
    """
    from scipy.optimize import minimize  # slow to import

    unit = curvature**-0.5
    start = np.clip(start, *bounds)

    def loss(steps: Floats) -> tuple[float, Floats]:
        value, gradient = function(start + unit * steps)
        return -value, -unit * gradient

    result = minimize(
        loss,
        np.zeros_like(start),
        jac=True,
        method="L-BFGS-B",
        bounds=np.column_stack([(bound - start) / unit for bound in bounds]),
        options={"gtol": tolerance, "ftol": 0, "maxfun": _MOST_STEPS},
    )
    return start + unit * result.x
