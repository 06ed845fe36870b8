"""Continuous maximisation of λ by a damped Newton's method.

The sector's edges, the target and the echoes form an ascending chain of nodes. Only the echoes
move, and every link keeps a least length, which holds them apart and inside the sector.

`lead` counts the columns that come before the moving ones in the set that is fitted. It is 1 for the
target's column, and 0 for a fit without it, in which the target's node only keeps the others away.
"""

import math

from detectors.search._kernels.array import next_entry, phase_rate, phasor
from detectors.search._kernels.evaluate import evaluate, unit_amplitudes
from detectors.search._kernels.jit import kernel
from detectors.search._kernels.lanes import WIDTH, broadcast, load, plus_product, store
from detectors.search._kernels.matrix import dot
from detectors.search._kernels.workspace import Array, Climb, Trial

NUDGE = 1e-5  # degrees between the two gradients that give a row of the curvature
RESOLUTION = 1e-5  # degrees; a shorter step ends the climb
MOST_STEPS = 50  # of Newton's method in one climb
MOST_DAMPINGS = 30  # that are tried for one step
MOST_SWEEPS = 200  # over the links, for one proposal

PRESENT, PROPOSAL = 0, 1  # the rows of `climb.nodes`
HERE, LAST_VISIT = 0, 1  # the rows of `climb.gradient`: at the present nodes, and wherever `visit` last went
NO_ECHO = -1


@kernel
def evaluate_set(trial: Trial, angles: Array, lead: int, order: int) -> float:
    """Return λ of the first `order` angles, after the target's column if that leads."""
    if lead:
        trial.phasors[0] = phasor(trial, trial.target)
    for echo in range(order):
        trial.phasors[lead + echo] = phasor(trial, angles[echo])
    return evaluate(trial, lead + order)


@kernel
def differentiate(trial: Trial, climb: Climb, lead: int, order: int, eigenvalue: float, out: Array) -> None:
    """Put in `out` dλ/dθ = 2 Re(conj(x) (dv/dθ)† T (S - λ) s) of the set evaluated last, s being its unit signal."""
    unit_amplitudes(trial, lead + order, climb.amplitudes)
    for first in range(0, trial.N, WIDTH):  # s† (S - λ)
        lanes = broadcast(0j)
        for index in range(lead + order):
            row = load(trial.image, index, first) - eigenvalue * load(trial.basis, index, first)
            lanes = plus_product(lanes, trial.vector[index], row)
        store(trial.scratch, 0, first, lanes)
    for element in range(trial.N):
        climb.weights[element] = dot(trial.scratch, 0, trial.whitener, element)
    for echo in range(order):
        total, entry, radians = 0j, 0j, math.radians(climb.angles[echo])
        sine, cosine = math.sin(radians), math.cos(radians)
        for element in range(trial.N):
            entry = next_entry(trial, trial.phasors[lead + echo], element, entry)
            total += entry.conjugate() * climb.weights[element] * phase_rate(trial, element, sine, cosine)
        out[echo] = 2 * (climb.amplitudes[lead + echo].conjugate() * total).imag


@kernel
def visit(trial: Trial, climb: Climb, lead: int, order: int, position: int, nudged: int) -> float:
    """Return λ at the `position` PRESENT or PROPOSAL, and put its gradient in the row LAST_VISIT.

    `nudged` is the echo that is first moved by NUDGE, or NO_ECHO.
    """
    for echo in range(order):
        climb.angles[echo] = climb.nodes[position, climb.free[echo]]
    if nudged >= 0:
        climb.angles[nudged] += NUDGE
    eigenvalue = evaluate_set(trial, climb.angles, lead, order)
    differentiate(trial, climb, lead, order, eigenvalue, climb.gradient[LAST_VISIT])
    return eigenvalue


@kernel
def link(
    climb: Climb, angles: Array, order: int, target: float, low: float, high: float, separation: float, guard: float
) -> int:
    """Lay out the chain and return its number of nodes.

    Echoes keep `separation` from each other and `guard` from the target, or as much of these as they start with.
    """
    nodes, count, target_node = climb.nodes[PRESENT], 1, -1
    nodes[0] = low
    target_to_place = low <= target <= high
    for echo in range(order + 1):
        if target_to_place and (echo == order or angles[echo] > target):
            nodes[count], target_node = target, count
            target_to_place = False
            count += 1
        if echo < order:
            nodes[count], climb.free[echo] = angles[echo], count
        else:
            nodes[count] = high
        count += 1
    climb.gaps[0] = climb.gaps[count - 2] = 0.0  # an echo may lie on an edge
    for node in range(1, count - 2):
        least = guard if node == target_node or node + 1 == target_node else separation
        climb.gaps[node] = min(least, nodes[node + 1] - nodes[node])
    return count


@kernel
def invert(climb: Climb, order: int, count: int, damping: float) -> bool:
    """Invert the damped curvature over the free nodes, by Gauss-Jordan; False if it is not definite."""
    inverse = climb.inverse
    for row in range(count):
        for column in range(count):
            inverse[row, column] = 0.0
    for row in range(order):
        for column in range(order):
            mean = (climb.curvature[row, column] + climb.curvature[column, row]) / 2
            inverse[climb.free[row], climb.free[column]] = mean + damping * (row == column)
    for echo in range(order):
        node = climb.free[echo]
        pivot, inverse[node, node] = inverse[node, node], 1.0
        if not pivot > 0:
            return False
        for column in range(count):
            inverse[node, column] /= pivot
        for row in range(count):
            if row != node:
                factor, inverse[row, node] = inverse[row, node], 0.0
                for column in range(count):
                    inverse[row, column] -= factor * inverse[node, column]
    return True


@kernel
def propose(climb: Climb, order: int, count: int) -> None:
    """Propose the Newton step under the links. Each link in turn pushes just enough to hold (Hildreth)."""
    inverse, proposal = climb.inverse, climb.nodes[PROPOSAL]
    for node in range(count):
        proposal[node], climb.forces[node] = climb.nodes[PRESENT, node], 0.0
        for echo in range(order):
            proposal[node] += inverse[node, climb.free[echo]] * climb.gradient[HERE, echo]
    for _ in range(MOST_SWEEPS):
        moved = 0.0
        for left in range(count - 1):
            right = left + 1
            give = inverse[left, left] + inverse[right, right] - 2 * inverse[left, right]
            if give > 0:  # how far a unit of force stretches the link, which is 0 between two fixed nodes
                push = max((climb.gaps[left] - proposal[right] + proposal[left]) / give, -climb.forces[left])
                climb.forces[left] += push
                moved = max(moved, abs(push) * give)
                for node in range(count):
                    proposal[node] += push * (inverse[node, right] - inverse[node, left])
        if moved < RESOLUTION / 100:
            break


@kernel
def confine(climb: Climb, order: int) -> float:
    """Make the proposal keep every link exactly, and return the length of its longest move."""
    proposal, length = climb.nodes[PROPOSAL], 0.0
    for echo in range(order):
        node = climb.free[echo]
        proposal[node] = max(proposal[node], proposal[node - 1] + climb.gaps[node - 1])
    for echo in range(order - 1, -1, -1):
        node = climb.free[echo]
        proposal[node] = min(proposal[node], proposal[node + 1] - climb.gaps[node])
        length = max(length, abs(proposal[node] - climb.nodes[PRESENT, node]))
    return length


@kernel
def step(
    trial: Trial, climb: Climb, lead: int, order: int, count: int, eigenvalue_here: float, damping: float
) -> tuple[float, float]:
    """Move to a higher λ, damping more until that works. Return λ, unchanged at a maximum, and the next damping."""
    steepest = 0.0
    for echo in range(order):
        climb.gradient[HERE, echo] = climb.gradient[LAST_VISIT, echo]
        steepest = max(steepest, abs(climb.gradient[HERE, echo]))
    for echo in range(order):
        visit(trial, climb, lead, order, PRESENT, echo)
        for other in range(order):
            climb.curvature[echo, other] = (climb.gradient[HERE, other] - climb.gradient[LAST_VISIT, other]) / NUDGE
    for _ in range(MOST_DAMPINGS):
        if invert(climb, order, count, damping):
            propose(climb, order, count)
            if not confine(climb, order) > RESOLUTION:
                break
            eigenvalue = visit(trial, climb, lead, order, PROPOSAL, NO_ECHO)
            if eigenvalue > eigenvalue_here:
                for node in range(count):
                    climb.nodes[PRESENT, node] = climb.nodes[PROPOSAL, node]
                return eigenvalue, damping / 10
        damping = max(4 * damping, steepest / 16)
    return eigenvalue_here, damping


@kernel
def ascend(trial: Trial, climb: Climb, angles: Array, lead: int, order: int, count: int) -> None:
    """Move a chain of `count` nodes uphill to a local maximum of λ, and put its echoes in `angles`."""
    eigenvalue_here = visit(trial, climb, lead, order, PRESENT, NO_ECHO)
    damping = 0.0
    for _ in range(MOST_STEPS):
        before = eigenvalue_here
        eigenvalue_here, damping = step(trial, climb, lead, order, count, eigenvalue_here, damping)
        if not eigenvalue_here > before:
            break
    for echo in range(order):
        angles[echo] = climb.nodes[PRESENT, climb.free[echo]]


@kernel
def gridless(trial: Trial, climb: Climb, angles: Array, order: int, low: float, high: float, separation: float) -> None:
    """Move the ascending `angles` of the target's echoes uphill to a local maximum of λ."""
    count = link(climb, angles, order, trial.target, low, high, separation, separation)
    ascend(trial, climb, angles, 1, order, count)
