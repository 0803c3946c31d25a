"""An independent solution of any beam of prismatic segments: shooting with matrix exponentials, in mpmath.

It shares no formula with the package. Every support's reactions and every hinge's kink are unknowns.
"""

import mpmath as mp
import numpy as np

from sweep.models.beams.mechanics.loads import Loads


class Exact:
    """The arguments are those of `winkler.beam`, with held ends given as supports."""

    def __init__(self, lengths, EI, k, loads, supports=(), hinges=(), digits=60):
        self.digits, self.loads, self.supports = digits, loads, supports
        self.stations = np.concatenate([[0.0], np.cumsum(lengths)])
        self.EI, self.k = np.broadcast_to(EI, len(lengths)), np.broadcast_to(k, len(lengths))
        with mp.workdps(digits):
            self._solve(hinges)

    def _transfer(self, start, length):
        """Acts on (w, w', M, V, distance, 1)."""
        middle = start + 1e-13
        segment = min(np.searchsorted(self.stations, middle) - 1, len(self.EI) - 1)
        rates = mp.zeros(6)
        rates[0, 1] = rates[2, 3] = rates[4, 5] = 1
        rates[1, 2], rates[3, 0] = -1 / mp.mpf(self.EI[segment]), self.k[segment]
        for a, b, first, last in self.loads.distributed:
            if a < middle < b:
                slope = (mp.mpf(last) - first) / (mp.mpf(b) - a)
                rates[3, 4] -= slope
                rates[3, 5] -= first + slope * (mp.mpf(start) - a)
        rates[1, 5] = -sum(value for a, b, value in self.loads.curvatures if a < middle < b)
        return mp.expm(rates * length)

    def _solve(self, hinges):
        loads, supports = self.loads, self.supports
        size = 2 + 2 * len(supports) + len(hinges)
        places = [row[0] for row in (*supports, *hinges, *loads.forces, *loads.couples)]
        places += [at for row in (*loads.distributed, *loads.curvatures) for at in row[:2]]
        self.places = sorted({*self.stations, *places})
        state, equations, self.after = mp.zeros(6, size + 1), [], []
        state[0, 0] = state[1, 1] = state[5, size] = 1
        unit = mp.eye(size + 1)

        def spring(stiffness, stretch, force):
            equations.append(stretch if stiffness == np.inf else stretch * stiffness - force)

        for index, at in enumerate(self.places):
            if index:
                state = self._transfer(self.places[index - 1], mp.mpf(at) - self.places[index - 1]) * state
            state[4, size] = 0
            for i, (place, vertical, rotational) in enumerate(supports):
                if place == at:
                    sunk, turned = (float(moves[i]) if len(moves) else 0 for moves in loads[4:])
                    spring(vertical, state[0, :] - sunk * unit[size, :], unit[2 + 2 * i, :])
                    spring(rotational, state[1, :] - turned * unit[size, :], -unit[3 + 2 * i, :])
                    state[3, 2 + 2 * i] += 1
                    state[2, 3 + 2 * i] += 1
            for i, (place, stiffness) in enumerate(hinges):
                if place == at:
                    spring(stiffness, unit[size - 1 - i, :], -state[2, :])
                    state[1, size - 1 - i] += 1
            state[3, size] -= sum(value for place, value in loads.forces if place == at)
            state[2, size] += sum(value for place, value in loads.couples if place == at)
            self.after.append(state.copy())
        system = mp.matrix([row.tolist()[0] for row in (*equations, state[2, :], state[3, :])])
        self.unknowns = mp.matrix([*mp.lu_solve(system[:, :size], -system[:, size]), 1])
        self.reactions = np.array([float(self.unknowns[2 + 2 * i]) for i in range(len(supports))])

    def at(self, xs):
        """Rows w, w', M and V, just right of each x."""
        states = []
        with mp.workdps(self.digits):
            for x in xs:
                index = np.searchsorted(self.places, x, side="right") - 1
                start = self.places[index]
                state = self._transfer(start, mp.mpf(x) - start) * (self.after[index] * self.unknowns)
                states.append([float(value) for value in state[:4]])
        return np.array(states).T


def assert_close(ours, reference, tolerance):
    """Each row within `tolerance` of its own largest value."""
    ours, reference = np.asarray(ours), np.asarray(reference)
    error = np.abs(ours - reference) / np.abs(reference).max(-1, keepdims=True)
    assert error.max() <= tolerance, (
        f"off by {error.max():.3g} at {np.unravel_index(error.argmax(), error.shape)}"
    )


def random_loads(rng, length, supports):
    """One or two of each kind, for a beam from 0 to `length`."""

    def rows(count, places, values, size):
        at = np.sort(rng.uniform(0, length, (count, places)))
        return np.column_stack([at, size * rng.normal(size=(count, values))])

    moves = 1e-3 * rng.normal(size=(2, supports))
    return Loads(rows(2, 1, 1, 20), rows(1, 1, 1, 30), rows(2, 2, 2, 5), rows(1, 2, 1, 1e-3), *moves)
