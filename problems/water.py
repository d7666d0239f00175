"""Two models of water, in kJ/mol and Å. x lists O, H, H for each molecule.

Both put a charge on each H and twice the opposite charge on a site M near O. A model turns x
into the sites H, H, M, O, adds up their pair terms, and carries the gradient back to x.
"""

import math

import numpy as np
from numpy.typing import NDArray

from optbench import Problem, compiled, family
from optbench.core.cluster import ALL, Cluster
from optbench.core.names import match
from optbench.core.published import published

KCAL = 4.184
BOND, ANGLE = 0.9572, math.radians(104.52)
ALONG, ACROSS = BOND * math.cos(ANGLE / 2), BOND * math.sin(ANGLE / 2)
H1, H2, M, O = range(4)
CHARGES = (1.0, 1.0, -2.0)
"""Of H, H and M, in units of the charge on H."""

# TIP4P: Jorgensen and others (1983), with the Coulomb constant of Wales's GMIN.
TIP4P_COULOMB = 1389.354848 * 0.52**2
TIP4P_REPULSION, TIP4P_DISPERSION = 600_000 * KCAL, 610 * KCAL
TIP4P_OM = 0.15
RESTRAINT = 50.0
"""Draws the given H atoms to the rigid ones. Its size has no effect on any minimum."""

# RWK2, between molecules: Reimers, Watts and Klein, as in POTLIB's cwmc.f. In kcal/mol.
RWK2_COULOMB = 119.53
RWK2_M_SHARE = 0.26 / (2 * ALONG)
RWK2_DISPERSION = ((6, 625.45), (8, 3390.0), (10, 1.5 * 21200))

# Coker and Watts, within a molecule. In kcal/mol. UNVERIFIED: the form of this term and its four
# Morse constants were checked against no source. Only the coupling is in POTLIB's file.
STRETCH_DEPTH, STRETCH_RANGE = 131.25, 2.14125
BEND_DEPTH, BEND_RANGE = 98.27, 0.706
COUPLING = -15.15333
LONGEST_BOND = 1.5
"""Beyond it M leaves the shelter of O, and the energy has no lower bound."""

Triple = tuple[float, float, float]


@compiled
def dot(u: Triple, v: Triple) -> float:
    return u[0] * v[0] + u[1] * v[1] + u[2] * v[2]


@compiled
def times(a: float, u: Triple) -> Triple:
    return a * u[0], a * u[1], a * u[2]


@compiled
def plus(u: Triple, a: float, v: Triple) -> Triple:
    """u + a·v."""
    return u[0] + a * v[0], u[1] + a * v[1], u[2] + a * v[2]


@compiled
def get(table: NDArray, site: int, i: int) -> Triple:
    return table[0, site, i], table[1, site, i], table[2, site, i]


@compiled
def add(table: NDArray, site: int, i: int, u: Triple) -> None:
    for axis in range(3):
        table[axis, site, i] += u[axis]


@compiled
def arms(x: NDArray, i: int) -> tuple[Triple, Triple, Triple]:
    """O, and the vectors from it to each H."""
    k = 9 * i
    o = x[k], x[k + 1], x[k + 2]
    first, second = (x[k + 3], x[k + 4], x[k + 5]), (x[k + 6], x[k + 7], x[k + 8])
    return o, plus(first, -1.0, o), plus(second, -1.0, o)


@compiled
def put_gradient(g: NDArray, i: int, pull: NDArray, j: int, first: Triple, second: Triple) -> None:
    """Row i of g, from the pull on the sites of molecule j and the gradient in its two arms."""
    for axis in range(3):
        shift = pull[axis, H1, j] + pull[axis, H2, j] + pull[axis, M, j] + pull[axis, O, j]
        g[9 * i + axis] = shift - first[axis] - second[axis]
        g[9 * i + 3 + axis], g[9 * i + 6 + axis] = first[axis], second[axis]


@compiled
def moving(molecule: int, count: int) -> tuple[int, int]:
    """The range of molecules whose terms are wanted."""
    return (0, count) if molecule == ALL else (molecule, molecule + 1)


@compiled(reorder=True)
def coulomb(molecule: int, sites: NDArray, strength: float, pull: NDArray) -> float:
    """The charges' energy. Adds its gradient to `pull`."""
    count = sites.shape[2]
    # With all the charges in one row the inner loop is long enough to vectorise.
    r, back, q = np.zeros((3, 3 * count + 8)), np.zeros((3, 3 * count + 8)), np.zeros(3 * count + 8)
    for i in range(count):
        for site in range(3):
            q[3 * i + site] = CHARGES[site]
            for axis in range(3):
                r[axis, 3 * i + site] = sites[axis, site, i]
    f = 0.0
    first, last = moving(molecule, count)
    for k in range(3 * first, 3 * last):
        own = k - k % 3
        end = own if molecule == ALL else 3 * count
        xk, yk, zk, qk = r[0, k], r[1, k], r[2, k], strength * q[k]
        gx = gy = gz = 0.0
        for j in range((end + 7) // 8 * 8):
            dx, dy, dz = xk - r[0, j], yk - r[1, j], zk - r[2, j]
            inverse = 1 / math.sqrt(dx * dx + dy * dy + dz * dz)
            inverse = inverse if (j < own) | ((j > own + 2) & (j < end)) else 0.0
            term = qk * q[j] * inverse
            f += term
            slope = -term * inverse * inverse
            gx, gy, gz = gx + slope * dx, gy + slope * dy, gz + slope * dz
            back[0, j] -= slope * dx
            back[1, j] -= slope * dy
            back[2, j] -= slope * dz
        back[0, k], back[1, k], back[2, k] = gx, gy, gz
    for i in range(first, last):
        for site in range(3):
            k = 3 * i + site
            add(pull, site, i, (back[0, k], back[1, k], back[2, k]))
    return f


@compiled
def frame(first: Triple, second: Triple) -> tuple[Triple, Triple, float, float, float]:
    """Unit vectors along and across the bisector, and the half-sum and half-difference of the
    arms in that frame: `along` e₁, and `skew` e₁ + `across` e₂."""
    u, v = times(0.5, plus(first, 1.0, second)), times(0.5, plus(first, -1.0, second))
    along = math.sqrt(dot(u, u))
    e1 = times(1 / along, u)
    skew = dot(v, e1)
    w = plus(v, -skew, e1)
    across = math.sqrt(dot(w, w))
    return e1, times(1 / across, w), along, across, skew


@compiled
def tip4p(molecule: int, x: NDArray) -> tuple[float, NDArray]:
    """The three atoms fix the place and orientation of a rigid molecule."""
    count = x.size // 9
    sites, pull = np.zeros((3, 4, count)), np.zeros((3, 4, count))
    for i in range(count):
        o, first, second = arms(x, i)
        e1, e2 = frame(first, second)[:2]
        add(sites, H1, i, plus(plus(o, ALONG, e1), ACROSS, e2))
        add(sites, H2, i, plus(plus(o, ALONG, e1), -ACROSS, e2))
        add(sites, M, i, plus(o, TIP4P_OM, e1))
        add(sites, O, i, o)

    f = coulomb(molecule, sites, TIP4P_COULOMB, pull)
    lo, hi = moving(molecule, count)
    for i in range(lo, hi):
        for j in range(i if molecule == ALL else count):
            if j != i:
                d = plus(get(sites, O, i), -1.0, get(sites, O, j))
                inverse_2 = 1 / dot(d, d)
                inverse_6 = inverse_2**3
                f += inverse_6 * (TIP4P_REPULSION * inverse_6 - TIP4P_DISPERSION)
                slope = 6 * (TIP4P_DISPERSION - 2 * TIP4P_REPULSION * inverse_6) * inverse_6
                add(pull, O, i, times(slope * inverse_2, d))
                add(pull, O, j, times(-slope * inverse_2, d))

    g = np.empty(9 * (hi - lo))
    for i in range(lo, hi):
        _, first, second = arms(x, i)
        e1, e2, along, across, skew = frame(first, second)
        f += RESTRAINT * ((along - ALONG) ** 2 + (across - ACROSS) ** 2 + skew**2)
        on_e2 = times(ACROSS, plus(get(pull, H1, i), -1.0, get(pull, H2, i)))
        on_w = times(1 / across, plus(on_e2, -dot(on_e2, e2), e2))
        on_w = plus(on_w, 2 * RESTRAINT * (across - ACROSS), e2)
        on_skew = 2 * RESTRAINT * skew - dot(on_w, e1)
        on_v = plus(on_w, on_skew, e1)
        on_e1 = times(ALONG, plus(get(pull, H1, i), 1.0, get(pull, H2, i)))
        on_e1 = plus(plus(on_e1, TIP4P_OM, get(pull, M, i)), -skew, on_w)
        on_e1 = plus(on_e1, on_skew * across, e2)
        on_u = times(1 / along, plus(on_e1, -dot(on_e1, e1), e1))
        on_u = plus(on_u, 2 * RESTRAINT * (along - ALONG), e1)
        half = times(0.5, on_u)
        put_gradient(g, i - lo, pull, i, plus(half, 0.5, on_v), plus(half, -0.5, on_v))
    return f, g


@compiled
def morse(depth: float, steepness: float, s: float) -> tuple[float, float]:
    """depth·(1 − exp(−steepness·s))², and its slope."""
    decay = math.exp(-steepness * s)
    return depth * (1 - decay) ** 2, 2 * depth * steepness * decay * (1 - decay)


@compiled
def rwk2_oxygens(r: float) -> tuple[float, float]:
    """Repulsion less damped dispersion, and the slope."""
    dispersion = dispersion_slope = 0.0
    for power, coefficient in RWK2_DISPERSION:
        a, b = 1.8817 / (power / 2), 0.2475 / math.sqrt(power / 2)
        decay = math.exp(-(a + b * r) * r)
        term = coefficient * ((1 - decay) / (0.948347 * r)) ** power
        dispersion += term
        dispersion_slope += term * power * ((a + 2 * b * r) * decay / (1 - decay) - 1 / r)
    dip = 3.8845 * math.exp(2.326 * math.log(r) - 1.7921 * r)
    wall = 3.2049e6 * math.exp(-4.9702 * r)
    slope = -4.9702 * wall - (1 - dip) * dispersion_slope + dip * (2.326 / r - 1.7921) * dispersion
    return wall - (1 - dip) * dispersion, slope


@compiled
def rwk2_atoms(a: int, b: int, r: float) -> tuple[float, float]:
    """What two atoms add to the energy of their charges, and its slope."""
    if a == O and b == O:
        return rwk2_oxygens(r)
    if a == O or b == O:
        well, slope = morse(2.0736, 7.3615, r - 1.63781)
        return well - 2.0736, slope
    wall = 631.92 * math.exp(-3.2806 * r)
    return wall, -3.2806 * wall


@compiled
def monomer(first: Triple, second: Triple) -> tuple[float, Triple, Triple]:
    """Coker and Watts's energy of one molecule, and its gradient in each arm."""
    r1, r2 = math.sqrt(dot(first, first)), math.sqrt(dot(second, second))
    e1, e2 = times(1 / r1, first), times(1 / r2, second)
    angle = math.acos(dot(e1, e2))
    cos, sin = math.cos((angle - ANGLE) / 2), math.sin((angle - ANGLE) / 2)
    s1, s2, s3 = r1 * cos - BOND, r2 * cos - BOND, (r1 + r2) * sin / BOND
    f1, on_s1 = morse(STRETCH_DEPTH, STRETCH_RANGE, s1)
    f2, on_s2 = morse(STRETCH_DEPTH, STRETCH_RANGE, s2)
    f3, on_s3 = morse(BEND_DEPTH, BEND_RANGE, s3)
    on_s1, on_s2 = on_s1 + COUPLING * s2, on_s2 + COUPLING * s1
    on_angle = (on_s3 * (r1 + r2) * cos / BOND - (on_s1 * r1 + on_s2 * r2) * sin) / 2
    turn = -on_angle / math.sin(angle)
    on_first = times(on_s1 * cos + on_s3 * sin / BOND, e1)
    on_second = times(on_s2 * cos + on_s3 * sin / BOND, e2)
    return (
        f1 + f2 + f3 + COUPLING * s1 * s2 if max(r1, r2) < LONGEST_BOND else math.inf,
        plus(on_first, turn / r1, plus(e2, -dot(e1, e2), e1)),
        plus(on_second, turn / r2, plus(e1, -dot(e1, e2), e2)),
    )


@compiled
def coker_watts(molecule: int, x: NDArray) -> tuple[float, NDArray]:
    count = x.size // 9
    sites, pull = np.zeros((3, 4, count)), np.zeros((3, 4, count))
    for i in range(count):
        o, first, second = arms(x, i)
        add(sites, H1, i, plus(o, 1.0, first))
        add(sites, H2, i, plus(o, 1.0, second))
        add(sites, M, i, plus(o, RWK2_M_SHARE, plus(first, 1.0, second)))
        add(sites, O, i, o)

    f = coulomb(molecule, sites, RWK2_COULOMB, pull)
    lo, hi = moving(molecule, count)
    for i in range(lo, hi):
        for a in (H1, H2, O):
            for b in (H1, H2, O):
                for j in range(i if molecule == ALL else count):
                    if j != i:
                        d = plus(get(sites, a, i), -1.0, get(sites, b, j))
                        r = math.sqrt(dot(d, d))
                        term, slope = rwk2_atoms(a, b, r)
                        f += term
                        add(pull, a, i, times(slope / r, d))
                        add(pull, b, j, times(-slope / r, d))

    g = np.empty(9 * (hi - lo))
    for i in range(lo, hi):
        _, first, second = arms(x, i)
        strain, on_first, on_second = monomer(first, second)
        f += strain
        on_first = plus(plus(on_first, 1.0, get(pull, H1, i)), RWK2_M_SHARE, get(pull, M, i))
        on_second = plus(plus(on_second, 1.0, get(pull, H2, i)), RWK2_M_SHARE, get(pull, M, i))
        put_gradient(g, i - lo, pull, i, on_first, on_second)
    return KCAL * f, KCAL * g


MODELS = {"tip4p": tip4p, "coker-watts": coker_watts}


@family(n=54, minimum=18, multiple_of=9)
def water(n: int, model: str = "tip4p") -> Problem:
    """A cluster of n/9 water molecules: rigid TIP4P, or the flexible model of Coker and Watts.

    The constants within a molecule of `model="coker-watts"` are unverified.
    """
    model = match(str(model), MODELS, "model of water")
    known = {int(row["molecules"]): float(row["energy"]) for row in published("tip4p")}
    return Cluster(
        energy=MODELS[model],
        molecules=n // 9,
        elements=["O", "H", "H"],
        shape=[[0.0, 0.0, 0.0], [ALONG, ACROSS, 0.0], [ALONG, -ACROSS, 0.0]],
        spacing=2.8,
        binding=25.0,
        f_min=known.get(n // 9) if model == "tip4p" else None,
    )
