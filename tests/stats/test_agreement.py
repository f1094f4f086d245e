import numpy as np
import pandas as pd
import pytest
from scipy import stats

from plif.stats.agreement import compare_profiles, summarise


def test_profiles_are_compared_where_both_exist():
    found = compare_profiles(np.array([9, 3, 5, np.nan]), np.array([np.nan, 2, 2, 7]))
    assert list(found.values()) == pytest.approx([4, 2, 2, 5**0.5, 0.5])
    unmeasured = compare_profiles(np.full(2, np.nan), np.array([1.0, 3]))
    assert (unmeasured["traced_mm"], np.isnan(unmeasured["plif_mm"])) == (2, True)


@pytest.mark.filterwarnings("error")
def test_the_summary_is_a_paired_t_interval_on_the_frames_used():
    frames = pd.DataFrame(
        {"condition": list("aaabc"), "plif_mm": [1.1, 2.3, 3.2, 4.0, 50], "traced_mm": [1, 2, 3, 4, 5]}
    )
    frames = frames.assign(difference_mm=frames.plif_mm - frames.traced_mm, left_out=[""] * 4 + ["no_laser"])
    summary = summarise(frames).set_index("condition")
    assert summary.n_used.to_dict() == {"a": 3, "b": 1, "c": 0, "(all)": 4}
    assert list(summary.loc["a", ["bias_mm", "scatter_mm", "bias_percent"]]) == pytest.approx([0.2, 0.1, 10])
    interval = stats.ttest_rel(frames.plif_mm[:4], frames.traced_mm[:4]).confidence_interval()
    assert list(summary.loc["(all)", ["bias_low_mm", "bias_high_mm"]]) == pytest.approx(list(interval))
