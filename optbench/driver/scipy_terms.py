"""SciPy's arguments and options, in our terms."""

import inspect
from collections.abc import Callable, Mapping
from typing import Any

from optbench.core.arrays import Point
from optbench.core.errors import InputError
from optbench.core.result import Reason, Stop

_SCIPY_GRADIENTS = {"2-point": "forward", "3-point": "central"}
_SCIPY_OPTIONS = {"gtol": "tol", "maxfev": "max_eval", "maxfun": "max_eval", "max_nfev": "max_eval"}


def asked_gradient(jac: Any) -> str:
    if jac is True or callable(jac):
        return "exact"
    if jac is None or jac is False:
        return "forward"
    if isinstance(jac, str) and _SCIPY_GRADIENTS.get(jac, jac) in _SCIPY_GRADIENTS.values():
        return _SCIPY_GRADIENTS.get(jac, jac)
    raise InputError(
        f"jac must be a function, True, None, '2-point' or '3-point', not {jac!r:.40}."
    )


def as_settings(options: Mapping[str, Any], tol: float | None) -> dict[str, Any]:
    settings = {_SCIPY_OPTIONS.get(key, key): value for key, value in options.items()}
    if settings.pop("disp", False):
        raise InputError("disp is not supported. Print the result, or use a callback.")
    settings = {key: value for key, value in settings.items() if value is not None}
    return settings if tol is None else {"tol": tol, **settings}


def as_in_scipy(callback: Callable[..., Any]) -> Callable[[Point], None]:
    from scipy.optimize import OptimizeResult

    try:
        wants_result = set(inspect.signature(callback).parameters) == {"intermediate_result"}
    except ValueError:  # a built-in with no signature
        wants_result = False

    def call(point: Point) -> None:
        try:
            if wants_result:
                callback(intermediate_result=OptimizeResult(x=point.x.copy(), fun=point.f))
            else:
                callback(point.x.copy())
        except StopIteration:
            raise Stop(Reason.CALLBACK, "The callback raised StopIteration.") from None

    return call
