"""The example notebook, in a real kernel. `jupyter execute --inplace` renews its outputs."""

import nbformat
from nbclient import NotebookClient

from tests.support.data import ROOT


def outputs(notebook):
    return [output for cell in notebook.cells for output in cell.get("outputs", [])]


def test_ten_lines_lead_to_a_report_and_to_the_outputs_that_are_saved(tmp_path, monkeypatch):
    for name in ("IPYTHONDIR", "JUPYTER_RUNTIME_DIR"):
        monkeypatch.setenv(name, str(tmp_path / "settings"))
    notebook = nbformat.read(ROOT / "examples/report.ipynb", as_version=4)
    code = [cell.source for cell in notebook.cells if cell.cell_type == "code"]
    assert len([line for cell in code for line in cell.splitlines() if line]) <= 10
    saved = outputs(notebook)
    NotebookClient(notebook, resources={"metadata": {"path": tmp_path}}).execute()
    assert "Consumer loans" in (tmp_path / "tail-risk.html").read_text()
    found = outputs(notebook)
    assert [each.output_type for each in found] == ["execute_result"] * 3
    assert [each.data["text/plain"] for each in found] == [
        each.data["text/plain"] for each in saved
    ]
    assert all("data:image/" in each[0].data["text/html"] for each in (saved, found))
