import numpy as np
import pandas as pd
import pytest

import bilap


def test_pandas_takes_the_rows():
    rows = bilap.study(mesh=["square:16", "square:32"], eps=np.array([1, 1e-6]), element=(1, 1, 1))
    frame = pd.DataFrame(rows)
    assert frame.converged.dtype == bool and frame.iterations.dtype == int and frame.rate_err1.dtype == float
    table = frame.pivot(index="eps", columns="mesh", values="err1")
    assert table.loc[1].tolist() == pytest.approx([4.233e-1, 1.552e-1], rel=2e-3)
    assert table.loc[1e-6].tolist() == pytest.approx([2.610e-1, 1.309e-1], rel=2e-3)


def test_a_file_resumes_in_its_folder(tmp_path):
    (tmp_path / "s.toml").write_text('mesh = ["square:4", "missing.msh"]\nprobe = [0.3, 0.4]\n')
    first = bilap.study(tmp_path / "s.toml", out=tmp_path / "out")
    assert [row["status"] for row in first] == ["ok", "failed"]
    assert "missing.msh" in first[1]["message"] and first[1]["iterations"] is None
    assert bilap.study(tmp_path / "s.toml", out=tmp_path / "out")[0] == first[0]


def test_lists_are_sweeps_and_tuples_are_points():
    rows = bilap.study(
        mesh="square:4", element=[1, 2], plate=[False, True], point_load=(0.3, 0.4), probe=[0.3, 0.4]
    )
    assert len(rows) == 4
    assert [row["u(0.3,0.4)"] for row in rows] == pytest.approx([row["compliance"] for row in rows], rel=1e-6)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({}, "a file or"),
        ({"mesh": "square:4", "epsilom": 1}, "epsilom"),
        ({"load": np.sin}, "load cannot be"),
    ],
)
def test_a_bad_study_is_refused(keys, message):
    with pytest.raises(ValueError, match=message):
        bilap.study(**keys)
