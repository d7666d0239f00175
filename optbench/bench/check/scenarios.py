"""The scenarios of the conformance suite: small objectives that have misled other optimizers."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, Literal

import numpy as np

from optbench.core.arrays import Vector
from optbench.core.result import Status

BOX = -4.0, 5.0
"""The bounds on every variable, for a method that takes bounds."""

_CENTRE = np.array([1.0, -0.5, 0.25])
_WEIGHTS = np.array([1.0, 2.0, 4.0])


def bowl(x: Vector) -> float:
    """Convex but not quadratic, with the minimum 0, for n ≤ 3."""
    d = x - _CENTRE[: x.size]
    return float(_WEIGHTS[: x.size] @ d**2 + 0.1 * (d @ d) ** 2)


def bowl_gradient(x: Vector) -> Vector:
    d = x - _CENTRE[: x.size]
    return 2 * _WEIGHTS[: x.size] * d + 0.4 * (d @ d) * d


@dataclass(frozen=True)
class Scenario:
    name: str
    fun: Callable[[Vector], Any] = bowl
    grad: Callable[[Vector], Any] = bowl_gradient
    x0: Any = (3.0, 2.0, -1.0)
    jac: Literal["separate", "joint", "forward", "central"] = "separate"
    """How the solver gets gradients. With differences, `grad` serves only to judge the result."""
    true_grad: Callable[[Vector], Vector] | None = None
    """The gradient to judge by, where `grad` cannot be trusted."""
    procs: int | None = None
    options: Mapping[str, Any] = field(default_factory=dict)
    must_reach: float | None = None
    """A value of f that any sound method gets below. Without it, a truthful status will do."""
    local_status: Status | None = None
    """The only truthful ending for a local method."""
    has_minimum: bool = True
    unit: float = 1.0
    """Of f, and so of the gradient that is allowed at a success."""
    rounding: float = 0.0
    """Of f near the minimum, where it is coarse enough to hide some gradient."""
    is_about_gradient: bool = False
    is_malformed: bool = False
    """Whether the run must be refused, with an error that names the cause."""


def _inside(outside: Any, function: Callable[[Vector], Any], radius: float = 0.6) -> Any:
    """`function` near the minimum, in a ball so small that a step of length 1 leaves it."""
    return lambda x: function(x) if np.linalg.norm(x - _CENTRE) < radius else outside


def _scaled(factor: float, shift: float = 0.0) -> dict[str, Any]:
    return {
        "fun": lambda x: factor * bowl(x) + shift,
        "grad": lambda x: factor * bowl_gradient(x),
        "unit": factor,
        "rounding": math.ulp(shift),
    }


def _overwriting(function: Callable[[Vector], Any]) -> Callable[[Vector], Any]:
    def call(x: Vector) -> Any:
        answer = function(x)
        x[:] = math.nan
        return answer

    return call


def _gradient_in_one_array() -> Callable[[Vector], Vector]:
    out = np.empty(3)
    return lambda x: np.positive(bowl_gradient(x), out=out)


def _barrier(x: Vector) -> float:
    """`math.log` raises outside its domain, where NumPy's would return NaN."""
    return sum(10 * v - math.log(v) for v in x)


_SOLVED = 1e-6
_NEAR = tuple(_CENTRE + np.array([0.1, 0.2, 0.15]))
_NANS = np.full(3, np.nan)
_NOT_FINITE = Status.NON_FINITE

PLAIN = Scenario("a smooth bowl", must_reach=_SOLVED)
SCENARIOS = [
    PLAIN,
    Scenario("f and its gradient from one call", jac="joint", must_reach=_SOLVED),
    Scenario("forward differences", jac="forward", must_reach=_SOLVED),
    Scenario("central differences", jac="central", must_reach=_SOLVED),
    Scenario("one processor", procs=1, must_reach=_SOLVED),
    Scenario("more processors than points", jac="forward", procs=16, must_reach=_SOLVED),
    Scenario("one variable", x0=[3.0], must_reach=_SOLVED),
    Scenario("a start that is optimal", x0=_CENTRE, local_status=Status.CONVERGED, must_reach=0.0),
    Scenario("a start of integers", x0=[3, 2, -1], must_reach=_SOLVED),
    Scenario("a start in single precision", x0=np.array([3, 2, -1], "f4"), must_reach=_SOLVED),
    Scenario(
        "an objective that overwrites x",
        _overwriting(bowl),
        _overwriting(bowl_gradient),
        must_reach=_SOLVED,
    ),
    Scenario(
        "a gradient that reuses its array",
        grad=_gradient_in_one_array(),
        true_grad=bowl_gradient,
        must_reach=_SOLVED,
    ),
    Scenario("NaN everywhere", lambda x: math.nan, local_status=_NOT_FINITE, has_minimum=False),
    Scenario("NaN at the start", _inside(math.nan, bowl, 3.0), local_status=_NOT_FINITE),
    Scenario("infinity at the start", _inside(math.inf, bowl, 3.0), local_status=_NOT_FINITE),
    Scenario(
        "a NaN gradient at the start",
        grad=_inside(_NANS, bowl_gradient, 3.0),
        local_status=_NOT_FINITE,
        is_about_gradient=True,
    ),
    Scenario("NaN at trial points", _inside(math.nan, bowl), x0=_NEAR, must_reach=_SOLVED),
    Scenario("infinity at trial points", _inside(math.inf, bowl), x0=_NEAR, must_reach=_SOLVED),
    Scenario("minus infinity at trial points", _inside(-math.inf, bowl), x0=_NEAR),
    Scenario("NaN at difference points", _inside(math.nan, bowl), x0=_NEAR, jac="forward"),
    Scenario("NaN gradients at trial points", grad=_inside(_NANS, bowl_gradient), x0=_NEAR),
    Scenario(
        "infinite gradients at trial points",
        grad=_inside(np.full(3, np.inf), bowl_gradient),
        x0=_NEAR,
    ),
    Scenario("a logarithm's domain", _barrier, lambda x: 10 - 1 / x, x0=[0.5, 0.02, 2.0]),
    Scenario("a minimum beyond the domain's edge", lambda x: bowl(x) if x[0] > 2 else math.nan),
    Scenario("unbounded: a plane", lambda x: x @ _WEIGHTS, lambda x: _WEIGHTS, has_minimum=False),
    Scenario("unbounded: a dome", lambda x: -(x @ x), lambda x: -2 * x, has_minimum=False),
    Scenario(
        "unbounded: an ever gentler slope",
        lambda x: -np.log1p(x @ x),
        lambda x: -2 * x / (1 + x @ x),
        has_minimum=False,
    ),
    Scenario(
        "a gradient of the wrong sign", grad=lambda x: -bowl_gradient(x), true_grad=bowl_gradient
    ),
    Scenario(
        "a gradient with a wrong component",
        grad=lambda x: bowl_gradient(x) * [1, -3, 1],
        true_grad=bowl_gradient,
    ),
    Scenario("f times 1e12", **_scaled(1e12)),
    Scenario("f times 1e200", **_scaled(1e200)),
    Scenario("f times 1e-12", **_scaled(1e-12), options={"tol": 1e-17}),
    Scenario("f plus 1e12", **_scaled(1, 1e12)),
    Scenario("f plus 1e12, by differences", **_scaled(1, 1e12), jac="forward"),
    Scenario(
        "f in single precision", lambda x: np.float32(1 + bowl(x)), jac="forward", rounding=2**-23
    ),
    Scenario("a budget of 7 evaluations", options={"max_eval": 7}, local_status=Status.MAX_EVAL),
    Scenario("a budget of 1 iteration", options={"max_iter": 1}),
    Scenario("f returned as a vector", lambda x: x * x, is_malformed=True),
    Scenario(
        "a gradient of the wrong length",
        grad=lambda x: x[:2],
        is_malformed=True,
        is_about_gradient=True,
    ),
]
