"""Sizing many members, on a hanging chain of bars whose best design is known exactly."""

from dataclasses import replace

import moocore
import numpy as np
import pytest
from scipy.optimize import LinearConstraint, milp

from odsql.search.base import Axis, Outcome, Screening, Settings, Space
from odsql.search.guided import Guided

COUNT = 10
AREAS = np.geomspace(1, 60, 20).round(2)
FORCES = np.array([31, 27, 22, 19, 14, 11.5, 8, 5.5, 3.3, 1.9])
LENGTHS = np.array([2, 3, 2, 4, 3, 2, 5, 3, 2, 4])
STRETCH = 21


def chain(area, load=1.0, **_):
    use = load * FORCES / area
    return {"use": use, "stretch": LENGTHS @ use}


def least_mass(stretch=np.inf, load=1.0):
    """Return the true optimum, by integer programming."""
    use = load * FORCES[:, None] / AREAS
    one_each = LinearConstraint(np.kron(np.eye(COUNT), np.ones(len(AREAS))), 1, 1)
    stiff = LinearConstraint((LENGTHS[:, None] * use).ravel(), ub=stretch)
    costs, allowed = np.outer(LENGTHS, AREAS).ravel(), (use <= 1).ravel()
    return milp(costs, constraints=[one_each, stiff], integrality=1, bounds=(0, allowed)).fun


class Chain:
    """The chain as a search sees it, without a study. Every limit is 1."""

    def __init__(self, limits, objectives=(), columns=AREAS[:, None], **changes):
        """`limits` and `objectives` are functions of the members' rows of `columns`."""
        self.limits, self.objectives, self.columns = limits, objectives, columns
        axis = Axis(len(columns), numbers=lambda rows: columns[rows], array="bar")
        exact = (True,) + (False,) * len(objectives)
        space = Space((axis,) * COUNT, exact, (True,) * len(limits), self.screen)
        self.space = replace(space, **changes)

    def screen(self, points):
        values = np.full((len(points), len(self.space.exact)), np.nan)
        values[:, 0] = self.columns[points, 0] @ LENGTHS
        return Screening(np.ones(len(points), bool), values)

    def outcome(self, point):
        rows = self.columns[list(point)].T
        try:
            margins = [tuple(np.atleast_1d(limit(*rows)) - 1.0) for limit in self.limits]
        except ArithmeticError:
            return Outcome()
        return Outcome(
            (LENGTHS @ rows[0], *(objective(*rows) for objective in self.objectives)),
            tuple(map(max, margins)),
            member_margins=tuple(margins),
            member_limits=tuple((1.0,) * len(each) for each in margins),
        )

    def search(self, budget, batch=1, known=(), state=None):
        """Return the points and outcomes, and keep the search's `state`."""
        known = list(known)
        search = Guided(self.space, Settings(), list(known), [], state)
        while len(known) < budget:
            for proposal in search.propose(batch):
                known.append((proposal.point, self.outcome(proposal.point)))
                search.tell(*known[-1])
        self.state = search.state()
        return known

    def least(self, budget, **options):
        return min(o.objectives[0] for _, o in self.search(budget, **options) if o.feasible)


def strong(area):
    return FORCES / area


def stiff(area):
    return chain(area)["stretch"] / STRETCH


OWNED = (tuple(range(COUNT)), ())


def test_owners_are_discovered_in_a_longer_list_of_another_order():
    order = np.random.default_rng(0).permutation(2 * COUNT) % COUNT
    assert Chain([lambda area: strong(area)[order]]).least(14) == pytest.approx(least_mass())


def test_owners_are_discovered_among_single_variables_and_outputs():
    limits = [lambda area, i=i: strong(area)[i] for i in range(COUNT)]
    axis = Axis(len(AREAS), numbers=lambda rows: AREAS[rows, None])
    assert Chain(limits, axes=(axis,) * COUNT).least(9) == pytest.approx(least_mass())


@pytest.mark.parametrize("mass_is_a_formula", [True, False])
def test_a_limit_on_the_whole_is_shared_among_the_members(mass_is_a_formula):
    problem = Chain([strong, stiff], owners=OWNED, exact=(mass_is_a_formula,))
    assert problem.least(25) <= 1.02 * least_mass(STRETCH)


def test_the_costly_end_comes_first_under_a_single_limit():
    [(point, outcome)] = Chain([lambda area: max(strong(area)) * 1.9]).search(1)
    assert point == (len(AREAS) - 1,) * COUNT
    assert outcome.feasible


def test_the_strong_rows_of_a_long_catalogue_are_found_through_its_columns():
    rows = np.exp(np.random.default_rng(1).uniform((0, -0.5), (4, 0.5), (50_000, 2)))
    problem = Chain([lambda area, r: strong(area) / r**2], columns=rows, owners=OWNED[:1])
    areas, radii = rows.T
    best = LENGTHS @ [areas[areas * radii**2 >= force].min() for force in FORCES]
    assert problem.least(10) <= 1.1 * best


def test_failed_evaluations_and_checks_without_a_margin_are_survived():
    def fragile(area):
        if area[0] == AREAS[-1]:
            raise ArithmeticError("no convergence")
        return 1 + (area[-1] < 4)

    problem = Chain([strong, fragile], owners=OWNED, graded=(True, False))
    assert problem.least(25) <= 1.1 * least_mass()


def test_an_overload_that_the_solver_does_not_survive_is_seldom_tried_again():
    def fragile(area):
        if max(strong(area)) > 1.5:
            raise ArithmeticError("no convergence")
        return strong(area)

    known = Chain([fragile], owners=OWNED[:1]).search(40)
    assert sum(outcome.objectives is None for _, outcome in known[20:]) <= 4


@pytest.mark.parametrize("limits", [[strong], []])
def test_the_front_of_mass_and_stretch_is_spanned(limits):
    known = Chain(limits, [stiff], owners=OWNED[: len(limits)]).search(30)
    found = [outcome.objectives for _, outcome in known if outcome.feasible]
    # With areas in proportion to the roots of the forces, mass times stretch is least.
    least = (LENGTHS @ np.sqrt(FORCES)) ** 2 / STRETCH
    bound = np.array([(mass, least / mass) for mass in np.linspace(least_mass(), 1800, 200)])
    reference = bound.max(axis=0)
    share = moocore.hypervolume(found, ref=reference) / moocore.hypervolume(bound, ref=reference)
    assert share > 0.85


@pytest.mark.slow
def test_a_search_that_is_resumed_makes_the_same_proposals():
    problem, known, state = Chain([strong, stiff], owners=OWNED), [], None
    for budget in (1, 7, 29, 32, 36):
        known, state = problem.search(budget, known=known, state=state), problem.state
    assert known == problem.search(36)


def test_batches_go_on_from_what_is_pending():
    problem = Chain([strong, stiff], owners=OWNED)
    search = Guided(problem.space, Settings(), [], [], None)
    masses = []
    for _ in range(5):
        points = [proposal.point for proposal in search.propose(6)]
        assert len(set(points)) == 6
        for point, outcome in zip(points, map(problem.outcome, points), strict=True):
            search.tell(point, outcome)
            masses += outcome.objectives if outcome.feasible else ()
    assert min(masses) <= 1.02 * least_mass(STRETCH)


@pytest.mark.slow
def test_a_detour_finds_the_load_path_that_small_steps_do_not_reach():
    def relieved(area):
        """The last bar takes half of the load off the others, but only once it is thick."""
        return strong(area) * (0.5 if area[-1] > 5 else 1)

    start = tuple(AREAS.searchsorted(FORCES).tolist())
    problem = Chain([relieved], owners=OWNED[:1])
    known = [(p, problem.outcome(p)) for p in (start, tuple(row + 1 for row in start))]
    assert problem.least(60, known=known) < 0.8 * least_mass()


@pytest.fixture
def sized(study_of):
    def make(function=chain, **sections):
        defaults = {
            "variables": {"area": {"values": AREAS.tolist(), "count": COUNT}},
            "parameters": {"length": LENGTHS.tolist(), "load": 1.0},
            "outputs": {"use": {"of": "area"}, "stretch": {}},
            "objectives": {"mass": {"minimise": "sum(length * area)"}},
            "constraints": {"strong": "use <= 1"},
            "search": {},
        }
        return study_of(function, **defaults | sections)

    make.calls = study_of.calls
    return make


@pytest.mark.slow
def test_results_under_other_loads_shorten_the_search(sized):
    assert sized().run(budget=6).front[0]["mass"] == pytest.approx(least_mass())
    heavier = sized(parameters={"length": LENGTHS.tolist(), "load": 1.15}).run(budget=3)
    assert heavier.front[0]["mass"] == pytest.approx(least_mass(load=1.15))


def test_a_rule_between_members_is_kept_while_many_move(sized):
    # The forces rise along this chain, so every bar must be as thick as the last one needs.
    study = sized(
        lambda area, **_: {"use": FORCES[::-1] / area, "stretch": 0},
        constraints={"strong": "use <= 1", "tapering": "diff(area) <= 0"},
    )
    thick = AREAS[AREAS.searchsorted(FORCES[0])]
    assert study.run(budget=8).front[0]["mass"] == pytest.approx(LENGTHS.sum() * thick)


@pytest.mark.slow
def test_the_stiffest_design_within_a_limit_on_mass_is_found(sized):
    light = f"sum(length * area) <= {least_mass(STRETCH)}"
    study = sized(objectives={"stretch": "min"}, constraints={"light": light})
    assert study.run(budget=20).front[0]["stretch"] <= 1.05 * STRETCH


@pytest.mark.slow
def test_both_sides_of_a_condition_are_sized(sized):
    def stayed(area, has_stay, stay, **_):
        use = (0.5 if has_stay else 1) * FORCES / area
        return {"use": use, "stretch": 9 / stay if has_stay else 0}

    study = sized(
        stayed,
        variables={
            "area": {"values": AREAS.tolist(), "count": COUNT},
            "has_stay": [False, True],
            "stay": {"values": AREAS.tolist(), "when": "has_stay"},
        },
        objectives={"mass": {"minimise": "sum(length * area) + if(has_stay, 40 * stay, 0)"}},
        constraints={"strong": "use <= 1", "stay_holds": "stretch <= 1"},
    )
    assert study.run(budget=18).front[0]["mass"] == pytest.approx(least_mass())
    assert {call["has_stay"] for call in sized.calls} == {False, True}


def test_an_array_whose_larger_members_only_do_harm_is_left_to_the_general_search():
    problem = Chain([lambda area: area / 70], owners=OWNED[:1])
    points = np.array([point for point, _ in problem.search(COUNT + 2)])
    # Its opening is a Latin hypercube, in which every member takes small and large rows alike.
    assert (np.ptp(points[2:], axis=0) >= len(AREAS) // 2).all()


def test_detours_begin_although_most_evaluations_fail():
    def brittle(area):
        if (area < FORCES).any():
            raise ArithmeticError("collapsed")
        return strong(area)

    problem, least = Chain([brittle], owners=OWNED[:1]), AREAS.searchsorted(FORCES)
    known = [(point, problem.outcome(point)) for point in (tuple(least + 3), tuple(least))]
    assert len(dict(problem.search(18, known=known))) == 18


def test_the_costly_end_is_tried_after_an_import_of_feasible_designs():
    problem, least = Chain([strong], [stiff], owners=OWNED[:1]), AREAS.searchsorted(FORCES)
    known = [(point, problem.outcome(point)) for point in (tuple(least + 1), tuple(least))]
    assert problem.search(3, known=known)[-1][0] == (len(AREAS) - 1,) * COUNT
