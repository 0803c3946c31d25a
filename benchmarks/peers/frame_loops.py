"""structsweep's frame algorithm as plain Numba loops, one case at a time: a yardstick, not a peer.

It takes any frame with nodal loads and one swept connection stiffness. It leaves out what the workloads
do not need: the test for a mechanism, strong tension, double roots and the statuses.
"""

import numba
import numpy as np

from sweep.numerics.elements.axial import _ABOVE, _BELOW, CLAMPED

ABOVE, BELOW = np.array(_ABOVE[::-1]), np.array(_BELOW[::-1])
compiled = numba.njit(fastmath={"contract", "reassoc"}, error_model="numpy", inline="always")
entry = numba.njit(fastmath={"contract", "reassoc"}, error_model="numpy")


def arrays(inputs, swept):
    """A frame on fixed supports, as listed. Members whose names start with `swept` have the springs."""
    free = [name for name in inputs["nodes"] if name not in inputs["supports"]]
    places = {
        name: 3 * free.index(name) + np.arange(3) if name in free else [-1] * 3 for name in inputs["nodes"]
    }
    unknowns, members, force = [], [], np.zeros(3 * len(free))
    for member in inputs["members"]:
        i, j = member["nodes"]
        dx, dy = np.subtract(inputs["nodes"][j], inputs["nodes"][i])
        L, E = np.hypot(dx, dy), member["E"]
        unknowns.append([*places[i], *places[j]])
        members.append(
            [L, dx / L, dy / L, E * member["A"], E * member["I"], member["name"].startswith(swept)]
        )
    for load in inputs["loads"]:
        if "node" in load:
            force[places[load["node"]]] += [load.get(key, 0) for key in ("fx", "fy", "mz")]
    width = 1 + max(max(row) - min(place for place in row if place >= 0) for row in unknowns)
    return np.array(unknowns), np.array(members), force, width


@compiled
def bending(members, m, R, compression, factor, state):
    """The stiffness in single and double curvature, which stay apart because both ends are alike."""
    L, EI, sprung = members[m, 0], members[m, 4], members[m, 5]
    z, tail = 0.25 * factor * compression[m] * L * L / EI, 0.2
    if z != 0.0:
        above = below = 0.0
        for coefficient in ABOVE:
            above = above * z + coefficient
        for coefficient in BELOW:
            below = below * z + coefficient
        tail = above / below
    half = 3 - z * tail
    single, double = 2 * (1 - z / half) * EI / L, 2 * half * EI / L
    share_single, share_double = (R / (R + single), R / (R + double)) if sprung else (1.0, 1.0)
    rate = 0.25 * compression[m] * L
    state[m, 0], state[m, 1] = share_single, share_double
    state[m, 2], state[m, 3] = rate * (1 - (1 - z / half) / half), rate * (1 - tail * half)
    state[m, 4], state[m, 5] = single, double
    return single * share_single, double * share_double


@compiled
def factorise(unknowns, members, R, compression, factor, band, state):
    """Returns the count of roots passed."""
    band[:] = 0.0
    passed = 0
    for m in range(len(members)):
        L, c, s, EA = members[m, 0], members[m, 1], members[m, 2], members[m, 3]
        single, double = bending(members, m, R, compression, factor, state)
        passed += (state[m, 0] <= 0) + (state[m, 1] <= 0)
        nx, ny, sway = -s / L, c / L, 2 * double - factor * compression[m] * L
        along, chord = (-c, -s, 0.0, c, s, 0.0), (-nx, -ny, 0.0, nx, ny, 0.0)
        together, apart = (0.0, 0.0, 1.0, 0.0, 0.0, 1.0), (0.0, 0.0, 1.0, 0.0, 0.0, -1.0)
        for a in range(6):
            for b in range(6):
                row, column = unknowns[m, a], unknowns[m, b]
                if 0 <= column <= row:
                    band[column, row - column] += (
                        EA / L * along[a] * along[b]
                        + sway * chord[a] * chord[b]
                        - double * (chord[a] * together[b] + together[a] * chord[b])
                        + 0.5 * (double * together[a] * together[b] + single * apart[a] * apart[b])
                    )
    size, width = band.shape
    for j in range(size):
        passed += band[j, 0] <= 0
        inverse, reach = 1 / band[j, 0], min(width, size - j)
        for k in range(1, reach):
            multiplier = band[j, k] * inverse
            for i in range(k, reach):
                band[j + k, i - k] -= multiplier * band[j, i]
            band[j, k] = multiplier
        band[j, 0] = inverse
    return passed


@compiled
def substitute(band, x):
    """`x` has one more entry, always zero, which a held freedom's -1 reaches."""
    size, width = band.shape
    for j in range(size):
        for k in range(1, min(width, size - j)):
            x[j + k] -= band[j, k] * x[j]
    for j in range(size - 1, -1, -1):
        total = x[j] * band[j, 0]
        for k in range(1, min(width, size - j)):
            total -= band[j, k] * x[j + k]
        x[j] = total
    x[size] = 0.0


@compiled
def respond(unknowns, members, force, band, x, compression):
    for j in range(len(force)):
        x[j] = force[j]
    substitute(band, x)
    return update_forces(unknowns, members, x, compression)


@compiled
def correct(unknowns, members, R, force, band, x, compression, state, residual):
    """One pass on old factors."""
    residual[:-1] = force
    for m in range(len(members)):
        L, c, s, EA = members[m, 0], members[m, 1], members[m, 2], members[m, 3]
        single, double = bending(members, m, R, compression, 1.0, state)
        dx, dy = x[unknowns[m, 3]] - x[unknowns[m, 0]], x[unknowns[m, 4]] - x[unknowns[m, 1]]
        i, j, chord = x[unknowns[m, 2]], x[unknowns[m, 5]], (c * dy - s * dx) / L
        single, double = single * 0.5 * (i - j), double * (0.5 * (i + j) - chord)
        tension, shear = EA / L * (c * dx + s * dy), -2 * double / L - compression[m] * chord
        fx, fy = c * tension - s * shear, s * tension + c * shear
        for a, held in enumerate((-fx, -fy, double + single, fx, fy, double - single)):
            residual[unknowns[m, a]] -= held
    substitute(band, residual)
    x += residual
    return update_forces(unknowns, members, x, compression)


@compiled
def update_forces(unknowns, members, x, compression):
    """Returns their change as a share of the greatest."""
    change = greatest = 0.0
    for m in range(len(members)):
        dx, dy = x[unknowns[m, 3]] - x[unknowns[m, 0]], x[unknowns[m, 4]] - x[unknowns[m, 1]]
        new = -members[m, 3] / members[m, 0] * (members[m, 1] * dx + members[m, 2] * dy)
        change, greatest = max(change, abs(new - compression[m])), max(greatest, abs(new))
        compression[m] = new
    return change / greatest


@compiled
def inverse_step(unknowns, members, compression, band, state, turns, x):
    """`turns` are each member's single and double curvature and chord rotation. Returns Rayleigh's step."""
    x[:] = 0.0
    for m in range(len(members)):
        L, c, s = members[m, 0], members[m, 1], members[m, 2]
        turns[m, 0] *= state[m, 2]
        turns[m, 1] *= state[m, 3]
        turns[m, 2] *= compression[m] * L
        single, double = turns[m, 0] * state[m, 0], turns[m, 1] * state[m, 1]
        shear = (turns[m, 2] - 2 * double) / L
        for a, push in enumerate(
            (s * shear, -c * shear, double + single, -s * shear, c * shear, double - single)
        ):
            x[unknowns[m, a]] += push
    substitute(band, x)
    work = fall = 0.0
    for m in range(len(members)):
        L, c, s = members[m, 0], members[m, 1], members[m, 2]
        chord = (
            c * (x[unknowns[m, 4]] - x[unknowns[m, 1]]) - s * (x[unknowns[m, 3]] - x[unknowns[m, 0]])
        ) / L
        i, j = x[unknowns[m, 2]], x[unknowns[m, 5]]
        single, double = state[m, 0] * 0.5 * (i - j), state[m, 1] * (0.5 * (i + j) - chord)
        if members[m, 5]:
            single += (1 - state[m, 0]) * turns[m, 0] / state[m, 4]
            double += (1 - state[m, 1]) * turns[m, 1] / state[m, 5]
        work += 2 * (single * turns[m, 0] + double * turns[m, 1]) + chord * turns[m, 2]
        fall += 2 * (state[m, 2] * single**2 + state[m, 3] * double**2) + compression[m] * L * chord**2
        turns[m, 0], turns[m, 1], turns[m, 2] = single, double, chord
    return work / fall


@entry
def critical_loads(stiffnesses, unknowns, members, force, width):
    count, factors = len(members), np.empty_like(stiffnesses)
    band, x = np.empty((len(force), width)), np.zeros(len(force) + 1)
    state, turns, compression = np.empty((count, 6)), np.empty((count, 3)), np.zeros(count)
    for case, R in enumerate(stiffnesses):
        factorise(unknowns, members, R, compression, 0.0, band, state)
        respond(unknowns, members, force, band, x, compression)
        low, high = 0.0, np.inf
        for m in range(count):
            state[m, 2], state[m, 3] = compression[m] * members[m, 0] / 6, compression[m] * members[m, 0] / 10
            turns[m, 0], turns[m, 1], turns[m, 2] = 0.3, 0.1 * m, 1.0
            if compression[m] > 0:
                high = min(high, CLAMPED * members[m, 4] / (compression[m] * members[m, 0] ** 2))
        for _ in range(2):
            trial = min(inverse_step(unknowns, members, compression, band, state, turns, x), 0.9 * high)
        for _ in range(150):
            passed = factorise(unknowns, members, R, compression, trial, band, state)
            step = inverse_step(unknowns, members, compression, band, state, turns, x)
            factors[case] = trial + step
            if passed == 0 and 0 <= step <= 5e-9 * trial:
                break
            low, high = (low, trial) if passed else (trial, high)
            trial = (trial + step) * (1 - 1e-9)
            if not low < trial < high:
                trial = 0.5 * (low + high)
    return factors


@entry
def displacements(stiffnesses, unknowns, members, force, width):
    count, results = len(members), np.zeros((len(stiffnesses), len(force) + 1))
    band, state, compression = np.empty((len(force), width)), np.empty((count, 6)), np.empty(count)
    residual = np.zeros(len(force) + 1)
    for case, R in enumerate(stiffnesses):
        compression[:], x = 0.0, results[case]
        for solves in range(300):
            factorise(unknowns, members, R, compression, 1.0, band, state)
            change = respond(unknowns, members, force, band, x, compression)
            if change <= 1e-9:
                break
            first = change
            while solves:
                before = change
                change = correct(unknowns, members, R, force, band, x, compression, state, residual)
                if change >= 0.25 * before or change * (1 if before == first else change / before) <= 0.25e-9:
                    break
    return results[:, :-1]
