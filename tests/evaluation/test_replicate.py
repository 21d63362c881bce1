import numpy as np
import pandas as pd
import pytest

import coursekit as ck


def test_the_same_numbers_for_any_number_of_workers_and_runs():
    def experiment(rng):
        table = pd.DataFrame(rng.normal(size=(3000, 30))).add_prefix("x")
        return ck.ols("x0 ~ .", table).params

    serial = ck.replicate(experiment, 12, seed=5)
    assert serial.equals(ck.replicate(experiment, 12, seed=5, n_jobs=2))
    assert serial["x1"].nunique() == 12
    assert not set(serial["x1"]) & set(ck.replicate(experiment, 12, seed=6)["x1"])


def test_a_longer_study_begins_with_the_shorter_one():
    short, long = (ck.replicate(lambda rng: rng.random(), n)["value"] for n in (7, 333))
    assert len(long) == 333 and short.equals(long[:7])


def test_a_sequence_becomes_numbered_columns():
    assert ck.replicate(lambda rng: np.array([1, 2]), 1).to_dict("list") == {0: [1], 1: [2]}


@pytest.mark.parametrize("n_jobs", [None, 2])
def test_warnings_come_back_once_with_a_count(n_jobs):
    def experiment(rng):
        return ck.ols("y ~ x", {"y": rng.normal(size=9), "x": np.ones(9)}).params

    with pytest.warns(ck.CoursekitWarning, match=r"^'x' is left out.*In 5 of 5 runs") as caught:
        ck.replicate(experiment, 5, n_jobs=n_jobs)
    assert len(caught) == 1


def test_a_failure_names_its_run():
    with pytest.raises(ZeroDivisionError, match="run 0 of replicate"):
        ck.replicate(lambda rng: 1 // 0, 3)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((3, 5), "must be a function"),
        ((lambda rng: None, 5), "returned nothing"),
        ((abs, 0), "n must be"),
        ((abs, 10**8), "limit"),
        ((abs, 5, -1), "seed must be"),
        ((abs, 5, 0, 0), "n_jobs"),
    ],
)
def test_bad_arguments(arguments, message):
    with pytest.raises(ValueError, match=message):
        ck.replicate(*arguments)


def test_a_table_from_each_run_is_refused():
    with pytest.raises(ValueError, match="a whole table"):
        ck.replicate(lambda rng: pd.DataFrame(rng.normal(size=(3, 2))), 2)


def test_an_array_passed_as_a_count_does_not_bury_the_message():
    with pytest.raises(ValueError, match="whole number") as caught:
        ck.replicate(np.mean, np.arange(500))
    assert len(str(caught.value)) < 100
