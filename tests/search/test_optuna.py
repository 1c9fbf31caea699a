"""`GuidedSampler` inside real Optuna studies."""

import math
import pickle
import time

import optuna
import pytest

from odsql.optuna import GuidedSampler

optuna.logging.set_verbosity(optuna.logging.ERROR)


def optimise(objective, trials, seed=0, directions=("minimize",), sampler=None, **options):
    study = optuna.create_study(directions=directions, sampler=sampler or GuidedSampler(seed=seed))
    study.optimize(objective, trials, **options)
    assert len(set(tried(study))) == len(study.trials)
    return study


def tried(study):
    return [tuple(trial.params.items()) for trial in study.trials]


def bowl(trial):
    return (trial.suggest_int("x", 0, 30) - 21) ** 2 + (trial.suggest_int("y", 0, 30) - 4) ** 2


@pytest.mark.slow
def test_every_kind_of_parameter_is_searched():
    def objective(trial):
        trial.suggest_int("fixed", 3, 3)
        return -(
            (trial.suggest_int("count", 2, 20, step=3) - 11) ** 2 / 9
            + (trial.suggest_float("stepped", 0.1, 0.9, step=0.1) - 0.3) ** 2 * 10
            + (trial.suggest_float("free", -1, 1) - 0.37) ** 2
            + (math.log10(trial.suggest_float("rate", 1e-6, 1, log=True)) + 4) ** 2 / 4
            + (math.log10(trial.suggest_int("width", 1, 10**6, log=True)) - 4) ** 2 / 4
            + (trial.suggest_categorical("kind", ["a", None, 2.5]) is not None)
        )

    study = optimise(objective, 50, directions=["maximize"])
    assert study.best_value > -0.15
    assert {type(trial.params["width"]) for trial in study.trials} == {int}


@pytest.mark.parametrize("by_function", [False, True])
def test_a_constrained_front_is_found_among_failed_trials(by_function):
    def objective(trial):
        x, y = trial.suggest_int("x", 0, 11), trial.suggest_int("y", 0, 11)
        if y > 9:
            raise ArithmeticError
        if not by_function:
            trial.set_constraint("sum", 6 - x - y)
        return x, -y

    margins = (lambda t: [6 - sum(t.params.values())]) if by_function else None
    sampler = GuidedSampler(seed=0, constraints_func=margins)
    both = ["minimize", "maximize"]
    study = optimise(objective, 30, directions=both, sampler=sampler, catch=ArithmeticError)
    assert {tuple(t.params.values()) for t in study.best_trials} == {(n, 6 - n) for n in range(7)}


def test_a_seed_repeats_and_another_differs():
    first, again, other = (tried(optimise(bowl, 7, seed)) for seed in (1, 1, 2))
    assert first == again != other


def test_it_stops_when_every_branch_is_tried_and_then_warns_of_a_repeat():
    def objective(trial):
        if trial.suggest_categorical("braced", [False, True]):
            return trial.suggest_int("brace", 1, 5)
        if trial.suggest_int("depth", 1, 4) == 2:
            raise optuna.TrialPruned
        return math.inf if trial.params["depth"] == 3 else 0.5

    study = optimise(objective, 30)
    assert len(study.trials) == 5 + 4
    with pytest.warns(UserWarning, match="repeated"):
        study.optimize(objective, 1)


def test_it_goes_on_after_the_search_has_ended():
    study = optimise(lambda trial: abs(trial.suggest_int("x", 0, 39) - 7), 100)
    assert len(study.trials) == 40


def test_trials_asked_together_queued_or_made_by_others_are_not_repeated(tmp_path):
    storage = optuna.storages.InMemoryStorage()
    study = optuna.create_study(storage=storage, study_name="s", sampler=GuidedSampler(seed=0))
    study.enqueue_trial({"x": 20, "y": 5})
    for _ in range(2):
        trials = [study.ask() for _ in range(6)]
        for trial, value in reversed([(trial, bowl(trial)) for trial in trials]):
            study.tell(trial, value)
        copied = pickle.loads(pickle.dumps(study.sampler))
        study = optuna.load_study(storage=storage, study_name="s", sampler=copied)
    study.optimize(lambda trial: (bowl(trial), time.sleep(0.01))[0], 9, n_jobs=3)
    assert len(set(tried(study))) == 21
    assert study.best_value == 0


def test_a_range_may_change():
    study = optimise(lambda trial: -trial.suggest_int("x", 0, 9), 4)
    study.optimize(lambda trial: -trial.suggest_int("x", 5, 50), 8)
    assert study.best_params == {"x": 50}


@pytest.mark.parametrize("seed", range(4))
def test_a_range_that_depends_on_another_parameter_is_searched_in_full(seed):
    def objective(trial):
        x = trial.suggest_int("x", 0, 3)
        return x - trial.suggest_int("y", 0, 3 * x)

    study = optuna.create_study(sampler=GuidedSampler(seed=seed))
    study.optimize(objective, n_trials=30)
    tried = sorted((trial.params["x"], trial.params["y"]) for trial in study.trials)
    assert tried == [(x, y) for x in range(4) for y in range(3 * x + 1)]


def test_a_sampler_starts_afresh_in_a_new_study_of_the_same_name():
    sampler = GuidedSampler(seed=0)
    for _ in range(2):
        study = optuna.create_study(study_name="beam", sampler=sampler)
        study.optimize(lambda trial: trial.suggest_int("x", 0, 4), n_trials=5)
        assert sorted(trial.value for trial in study.trials) == [0, 1, 2, 3, 4]


def prune_early(trial):
    if trial.suggest_int("x", 0, 3) % 2:
        raise optuna.TrialPruned
    return trial.suggest_int("y", 0, 3)


def shifted_steps(trial):
    x = trial.suggest_float("x", 0, 0.5, step=0.25)
    return trial.suggest_float("y", x, x + 2, step=1) + trial.suggest_int(
        "z", int(4 * x), 7, step=5
    )


def pruned_on_the_way(trial):
    value = trial.suggest_int("x", 0, 3) + trial.suggest_int("y", 0, 2)
    for step in range(9):
        trial.report(value, step)
        if trial.should_prune():
            raise optuna.TrialPruned
    return value


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:The distribution is specified")
@pytest.mark.parametrize(
    ("objective", "combinations"), [(prune_early, 10), (shifted_steps, 18), (pruned_on_the_way, 12)]
)
def test_each_combination_is_tried_once_and_then_it_stops(objective, combinations):
    pruner = optuna.pruners.HyperbandPruner(1, 9)
    study = optuna.create_study(study_name="s", sampler=GuidedSampler(seed=0), pruner=pruner)
    study.optimize(objective, 40)
    assert len(set(tried(study))) == len(study.trials) == combinations


def small(trial):
    return trial.suggest_int("x", 0, 4) + trial.suggest_int("y", 0, 2)


@pytest.mark.filterwarnings("ignore::optuna.exceptions.ExperimentalWarning")
@pytest.mark.parametrize(("fixed", "left"), [({"x": 3}, 3), ({"y": 1}, 5)])
def test_fixed_values_leave_the_others_to_differ(fixed, left):
    sampler = optuna.samplers.PartialFixedSampler(fixed, GuidedSampler(seed=0))
    assert len(optimise(small, 20, sampler=sampler).trials) == left
    study = optuna.create_study(sampler=GuidedSampler(seed=0))
    for _ in range(left):
        study.enqueue_trial(fixed)
    study.optimize(small, 20)
    assert len(set(tried(study))) == len(study.trials) == 15


@pytest.mark.parametrize("seed", range(3))
def test_threads_repeat_nothing_to_the_end(seed):
    study = optuna.create_study(sampler=GuidedSampler(seed=seed))
    study.optimize(small, 30, n_jobs=4)
    points = list(filter(None, tried(study)))
    assert len(set(points)) == len(points) == 15


def test_a_success_replaces_a_failure_at_the_same_point():
    def after(*outcomes):
        study = optuna.create_study(sampler=GuidedSampler(seed=0))
        for x, y, value in outcomes:
            trial = (study.enqueue_trial({"x": x, "y": y}), study.ask())[1]
            bowl(trial)
            study.tell(trial, value, optuna.trial.TrialState.FAIL if value is None else None)
        study.optimize(bowl, 3)
        return tried(study)[-3:]

    others = [(x, y, (x - 21) ** 2 + (y - 4) ** 2) for x in (0, 12, 30) for y in (0, 15, 30)]
    assert after((21, 4, None), *others, (21, 4, 0)) == after((21, 4, 0), *others)


@pytest.mark.parametrize("log", [False, True])
def test_the_widest_integers(log):
    study = optimise(lambda t: -t.suggest_int("n", int(log), 2**63 - 1, log=log) / 2**63, 12)
    assert 2**62 < study.best_params["n"] < 2**63


def test_a_range_that_is_widened_after_the_end_is_searched_everywhere():
    study = optimise(lambda t: t.suggest_int("x", 0, 1) + t.suggest_int("y", 0, 1), 9)
    study.optimize(lambda t: t.suggest_int("x", 0, 1) + t.suggest_int("y", 0, 2), 9)
    assert len(set(tried(study))) == len(study.trials) == 6


def test_added_trials_count_in_whatever_order_they_have_their_parameters():
    study = optuna.create_study(sampler=GuidedSampler(seed=0))
    ranges = {
        "y": optuna.distributions.IntDistribution(0, 2),
        "x": optuna.distributions.IntDistribution(0, 4),
    }
    for x in range(5):
        study.add_trial(optuna.create_trial(params={"y": 0, "x": x}, distributions=ranges, value=x))
    study.optimize(small, 30)
    assert len({(t.params["x"], t.params["y"]) for t in study.trials}) == len(study.trials) == 15
