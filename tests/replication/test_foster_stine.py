import numpy as np
import pytest

from tests.replication import foster_stine


def test_lift_counts_weights_and_shares_out_a_tie():
    y, weights = np.array([1, 1, 0, 0]), np.array([1.0, 1, 3, 5])
    chances = np.array([0.9, 0.5, 0.5, 0.1])
    found = [foster_stine.share_found(y, weights, chances, share) for share in (0.1, 0.3, 0.5)]
    assert found == pytest.approx([0.5, 0.75, 1])


@pytest.mark.slow
def test_the_experiment_at_a_small_size():
    figures = foster_stine.experiment(foster_stine.SMALL, np.random.default_rng(0))
    squares = {name: figures[f"{name}: squares"] for name in foster_stine.PUBLISHED}
    guarded = "Adaptive threshold, guarded"
    assert squares["Predict zero"] == pytest.approx(1786) and figures[f"{guarded}: true"] == 5
    assert squares[guarded] < squares["Base columns alone"] < squares["Predict zero"]
    assert squares["Gradient boosting"] < squares["Predict zero"]

    def total(name, what):
        return sum(figures[f"{name}: {what} {j}"] for j in range(len(foster_stine.BINS) - 1))

    assert total(guarded, "accounts") == pytest.approx(400_000, rel=0.05)
    for name in ["The true chances", *foster_stine.CALIBRATED]:  # 320 events: a 6% standard error
        assert total(name, "expected") == pytest.approx(total(name, "seen"), rel=0.25)
        assert figures[f"{name}: top 1%"] > 0.35
