"""What an engineer might do instead. Each returns the points that it evaluated, in order."""

import numpy as np
from scipy.optimize import LinearConstraint, milp
from scipy.sparse import csr_array, eye_array, hstack, kron


def resizing_loop(case, budget=100):
    """Give each member the cheapest row that carries its last forces, from the heaviest design.

    Where a limit on the whole structure is exceeded, such as a displacement, the allowed
    utilisation falls in proportion. Once designs repeat, members may only grow, until one is
    feasible.
    """
    members, rows = case.costs.shape
    points, allowed, grow_only = [np.full(members, rows - 1)], 1.0, False
    while len(points) < budget:
        point = points[-1]
        outputs = case.analyse(point)
        if grow_only and case.margins(outputs).max() <= 0:
            break
        whole = [np.max(outputs[x.output]) / x.bound for x in case.limits if not x.of]
        allowed = min(allowed / max(whole, default=1), 1)
        adequate = case.resize(point) <= allowed
        if grow_only:
            adequate &= np.arange(rows) >= point[:, None]
        adequate[:, -1] = True
        new = adequate.argmax(axis=1)
        grow_only |= any(np.array_equal(new, old) for old in points)
        points.append(new)
    return [point.tolist() for point in points]


def sequential_approximation(case, budget=300):
    """Probe each member, take each margin as linear in 1 / size, and solve for the catalogue.

    It starts three quarters up the catalogue. A member may move a third of the catalogue at first,
    and half as far whenever a design comes up again.
    """
    members, rows = case.costs.shape
    point, reach = np.full(members, 3 * (rows - 1) // 4), max(rows // 3, 1)
    known, centres = {}, set()

    def margins(at):
        known[tuple(at.tolist())] = case.margins(case.analyse(at))
        return known[tuple(at.tolist())]

    while reach and len(known) < budget:
        centres.add(tuple(point))
        here = margins(point)
        change = 1 / case.sizes - 1 / case.sizes[np.arange(members), point, None]
        effects = np.empty((len(here), members, rows))
        for member in range(members):
            probe = point.copy()
            probe[member] += 1 if point[member] < rows - 1 else -1
            slope = (margins(probe) - here) / change[member, probe[member]]
            effects[:, member] = np.outer(slope, change[member])
        while reach and tuple(new := _cheapest(case, point, reach, here, effects)) in centres:
            reach //= 2
        point = new
    return [list(point) for point in known][:budget]


def _cheapest(case, point, reach, margins, effects):
    """Solve for one row a member, within `reach`. A margin may stay above 0, at a high price."""
    members, rows = case.costs.shape
    slacks = len(margins)
    near = np.abs(np.arange(rows) - point[:, None]) <= reach
    one_each = hstack([kron(eye_array(members), np.ones((1, rows))), csr_array((members, slacks))])
    linear = np.hstack([effects.reshape(slacks, -1), -np.eye(slacks)])
    result = milp(
        np.append(case.costs / case.cost(point), np.full(slacks, 100)),
        constraints=[LinearConstraint(one_each, 1, 1), LinearConstraint(linear, ub=-margins)],
        integrality=np.append(np.ones(near.size), np.zeros(slacks)),
        bounds=(0, np.append(near, np.full(slacks, np.inf))),
        options={"node_limit": 200, "mip_rel_gap": 1e-3},
    )
    return result.x[: near.size].reshape(near.shape).argmax(axis=1)


def nsga2(case, budget, seed):
    """Run pymoo's NSGA-II with a population of 50, and its manual's operators for integers."""
    from pymoo.algorithms.moo.nsga2 import NSGA2
    from pymoo.core.problem import ElementwiseProblem
    from pymoo.operators.crossover.sbx import SBX
    from pymoo.operators.mutation.pm import PM
    from pymoo.operators.repair.rounding import RoundingRepair
    from pymoo.operators.sampling.rnd import IntegerRandomSampling
    from pymoo.optimize import minimize

    points = []

    class OnCatalogue(ElementwiseProblem):
        def _evaluate(self, positions, out):
            point = positions.astype(int)
            points.append(point.tolist())
            outputs = case.analyse(point)
            out["F"] = list(case.objectives(point, outputs))
            out["G"] = [case.margins(outputs).clip(0).sum()]

    members, rows = case.costs.shape
    objectives = 1 + case.has_two_objectives
    problem = OnCatalogue(n_var=members, n_obj=objectives, n_ieq_constr=1, xl=0, xu=rows - 1)
    rounded = {"prob": 1.0, "eta": 3.0, "vtype": float, "repair": RoundingRepair()}
    algorithm = NSGA2(50, IntegerRandomSampling(), crossover=SBX(**rounded), mutation=PM(**rounded))
    minimize(problem, algorithm, ("n_eval", budget), seed=seed)
    return points
