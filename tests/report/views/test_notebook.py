import shutil

import nbformat
import pytest
from nbclient import NotebookClient


@pytest.fixture
def notebook(root):
    return nbformat.read(root / "pipelines/inspect.ipynb", as_version=4)


def test_the_notebook_is_stored_without_outputs(notebook):
    nbformat.validate(notebook)
    assert not any(cell.get("outputs") or cell.get("execution_count") for cell in notebook.cells)
    assert "widgets" not in notebook.metadata


@pytest.mark.slow
def test_the_notebook_runs_from_the_top(notebook, root, tmp_path, monkeypatch):
    shutil.copytree(root / "sample_data", tmp_path / "sample_data")
    (tmp_path / "pipelines").mkdir()
    monkeypatch.delenv("MPLBACKEND", raising=False)
    NotebookClient(notebook, timeout=900, resources={"metadata": {"path": tmp_path / "pipelines"}}).execute()
    shown = {
        cell.source.splitlines()[-1]: {kind for output in cell.outputs for kind in output.get("data", ())}
        for cell in notebook.cells
        if cell.cell_type == "code"
    }
    for line in ("one", "inspection", "results.inspect(CONDITION, range(6))", "plif.figures.regime_map(results);"):
        assert "image/png" in shown[line]
    for line in ("calibration", "frames", "results", "tuning"):
        assert "text/html" in shown[line]
    assert "application/vnd.jupyter.widget-view+json" in shown["results.browse(CONDITION)"]
    assert (tmp_path / "pipelines/results/tuned.toml").is_file()
