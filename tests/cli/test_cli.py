"""`ppsim reproduce` and `ppsim notebooks`."""

import json
import os
import signal
import subprocess
import sys

import nbformat
import pandas as pd
import psutil
import pytest
from ipykernel.kernelspec import write_kernel_spec
from nbclient import NotebookClient

from ppsim.cli import main

from ..helpers import wait_for
from ..runs.test_store import parts

PARAMETERS = """\
scale: str = "quick"
seed: int = 1
out: str = None
store: str = None
workers: int = None
scheduler: str = None
replicates: int = 2
steps: int = 5
figure: str = "fig1_prey"
fault: str = "pass"
"""
BODY = """\
import pandas as pd, ppsim
from ppsim.analysis.estimates import Verdict
from ppsim.notebook.study import Study
study = Study("{name}", "A | <b>title</b>", globals(), pd.DataFrame({{"x": 1}}, ["quick"]))
p = study.parameters
runs = study.sweep(ppsim.Hunting(size=40), {{}}, p.replicates, p.steps)
study.figure(ppsim.plots.panels()[0], p.figure, runs, "A caption.")
source = ppsim.Source(ppsim.Hunting, "A title", "a reference", {{"quick": {{"x": 1}}}})
lasted = Verdict.of(runs.predators.all())
source.claim("T1", "They last", "yes")(lambda evidence: (len(runs), lasted))
source.claim("T2", "They die", "yes", fitted=True)(lambda evidence: ("none does", ~lasted))
printed = study.evidence(source, ppsim.Hunting(rules="as_printed"))
study.finish(study.judge(source, {{"as_printed": printed}}))
"""


def write_notebook(folder, name, last_cell="exec(p.fault)"):
    cells = [
        nbformat.v4.new_code_cell(code) for code in (PARAMETERS, BODY.format(name=name), last_cell)
    ]
    cells[0].metadata.tags = ["parameters"]
    kernel = {"name": "python3", "display_name": "Python 3", "language": "python"}
    nbformat.write(
        nbformat.v4.new_notebook(cells=cells, metadata={"kernelspec": kernel}),
        folder / f"{name}.ipynb",
    )
    return f"{name}.ipynb"


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


@pytest.fixture(autouse=True)
def in_a_new_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["huntng"], "Did you mean 'hunting'?"),
        (["--set", "replicats=3"], "Did you mean 'replicates'?"),
        (["martini", "--set", "mobilities=3"], "martini has no parameter 'mobilities'"),
        (["--set", "effectiveness=0,5"], "effectiveness=0,5 is ambiguous"),
        (["--set", "size"], "name=value"),
        (["--set", "scale=huge"], "not one of smoke"),
        (["--parameters", "absent.yaml"], "cannot read absent.yaml"),
        (["absent.ipynb"], "cannot read the notebook"),
        (["mine.py"], "mine.py is not a notebook. This command takes a notebook"),
        (["--workers", "0"], "workers"),
    ],
)
def test_bad_input_is_refused_before_anything_is_written(arguments, message, capsys, tmp_path):
    assert main(["reproduce", *arguments]) == 2
    assert message in capsys.readouterr().err and not list(tmp_path.iterdir())


def test_someone_elses_readme_is_safe(tmp_path, capsys):
    (tmp_path / "README.md").write_text("Mine")
    assert main(["reproduce", "--out", "."]) == 2 and "would be lost" in capsys.readouterr().err
    assert contents(tmp_path) == {"README.md": b"Mine"}


def test_copying_the_notebooks_overwrites_no_edit(tmp_path, capsys):
    assert main(["notebooks", "mine"]) == 0 and len(contents(tmp_path / "mine")) == 7
    (tmp_path / "mine" / "cover.ipynb").write_text("edited")
    assert main(["notebooks", "mine"]) == 0 and "cover.ipynb: kept" in capsys.readouterr().out
    assert (tmp_path / "mine" / "cover.ipynb").read_text() == "edited"


@pytest.mark.slow
def test_results_gallery_and_a_second_run(tmp_path, capsys):
    out, name = tmp_path / "a {folder} 'é'", write_notebook(tmp_path, "toy")
    (tmp_path / "p.yaml").write_text("replicates: 1e1\r\nsteps: 3\r\nseed: 4", "utf-16")
    command = ["reproduce", name, "--out", str(out), "--parameters", "p.yaml", "--set", "steps=7"]
    assert main(command) == 0
    files = {
        "fig1_prey.png",
        "fig1_prey.pdf",
        "fig1_prey.csv",
        "claims.csv",
        "provenance.json",
        name,
    }
    assert set(contents(out / "toy")) == files
    used = json.loads((out / "toy" / "provenance.json").read_bytes())["parameters"]
    assert (used["replicates"], used["steps"], used["seed"]) == (10, 7, 4)
    gallery = (out / "README.md").read_text("utf-8")
    assert r"title\</b\> | 2 | 1 | – | – |" in gallery and "not reproduced (fitted)" in gallery
    assert r"## A \| \<b\>title" in gallery and "![A caption.](toy/fig1_prey.png)" in gallery
    ending = capsys.readouterr().out.split("done in")[1]
    (line,) = (line for line in ending.splitlines() if "passed" in line)
    assert line.startswith("  Toy. ") and "1 passed, 1 failed, 0 open." in line
    assert f"Gallery: {out / 'README.md'}" in ending

    stored = contents(out / "store" / "Hunting")
    (out / "toy" / "notes.txt").touch()
    assert main([*command, "--set", "figure=fig1_restyled"]) == 0
    assert contents(out / "store" / "Hunting") == stored
    assert set(contents(out / "toy")) == {f.replace("prey", "restyled") for f in files} | {
        "notes.txt"
    }


@pytest.mark.slow
@pytest.mark.parametrize(
    ("fault", "cause"),
    [("1/0", "ZeroDivisionError"), ("import os; os._exit(1)", "DeadKernelError")],
)
def test_a_failure_names_its_cell_and_costs_nothing_else(tmp_path, capsys, fault, cause):
    names = [write_notebook(tmp_path, "fragile"), write_notebook(tmp_path, "sturdy", "pass")]
    assert main(["reproduce", names[0], "--out", "out"]) == 0
    good = contents(tmp_path / "out" / "fragile")
    assert (
        main(["reproduce", *names, "--out", "out", "--seed", "2", "--set", f"fault={fault}"]) == 1
    )
    message = capsys.readouterr().err
    assert "fragile: failed in cell [4] (exec(p.fault))" in message and cause in message
    assert len(message.splitlines()) < 6
    assert contents(tmp_path / "out" / "fragile") == good
    assert all(
        name in (tmp_path / "out" / "README.md").read_text("utf-8")
        for name in ("fragile", "sturdy")
    )


@pytest.mark.slow
@pytest.mark.parametrize("sent", ["SIGINT", "SIGTERM", "SIGTERM to the kernel too", "SIGKILL"])
def test_a_signal_stops_reproduce_and_keeps_its_runs(tmp_path, sent):
    number = signal.Signals[sent.split()[0]]
    arguments = [write_notebook(tmp_path, "long"), "--out", "out", "--set", "replicates=1e5"]
    command = [sys.executable, "-m", "ppsim", "reproduce", *arguments, "--set", "steps=2000"]
    with subprocess.Popen(
        command, stderr=subprocess.PIPE, text=True, start_new_session=True
    ) as process:
        try:
            wait_for(lambda: parts(tmp_path / "out" / "store"))
            kernels = psutil.Process(process.pid).children() if "kernel" in sent else []
            os.killpg(process.pid, number)
            for kernel in kernels:
                kernel.send_signal(number)
            # The kernel shares this pipe, so its end shows that the kernel has gone too.
            message = process.communicate(timeout=120)[1]
        finally:
            process.kill()
    if sent == "SIGKILL":
        (scratch,) = (tmp_path / "out").glob(".*")
        os.utime(scratch, (0, 0))  # only its age shows that it is not in use
        assert main(["reproduce", *arguments[:3]]) == 0
        assert not list((tmp_path / "out").glob(".*"))
        return
    assert process.returncode == 128 + number and "resumes from the store" in message
    assert len(pd.read_parquet(tmp_path / "out" / "store")) > 0
    assert [path.name for path in (tmp_path / "out").iterdir()] == ["store"]


@pytest.mark.slow
def test_the_delivered_notebook_renews_the_visible_results(tmp_path):
    (tmp_path / write_notebook(tmp_path, "toy")).rename("my $copy.ipynb")
    assert main(["reproduce", "my $copy.ipynb", "--out", "$out"]) == 0
    folder = tmp_path / "$out" / "my $copy"
    earlier = contents(folder)
    delivered = nbformat.read(folder / "my $copy.ipynb", 4)
    delivered.cells[0].source = delivered.cells[0].source.replace("int = 2", "int = 9")
    NotebookClient(delivered).execute(cwd=str(folder))
    assert len(pd.read_csv(folder / "fig1_prey.csv")) == 9 and set(contents(folder)) == set(earlier)
    assert {path.name for path in folder.parent.iterdir()} == {"my $copy", "store", "README.md"}
    assert "9 runs from seed 1" in (folder.parent / "README.md").read_text("utf-8")


@pytest.mark.slow
def test_a_copys_own_cell_counts_and_the_kernel_is_our_python(tmp_path, monkeypatch):
    other = tmp_path / "jupyter" / "kernels" / "python3"
    other.mkdir(parents=True)
    spec = {"argv": ["false"], "display_name": "Another environment", "language": "python"}
    (other / "kernel.json").write_text(json.dumps(spec))
    monkeypatch.setenv("JUPYTER_PATH", str(tmp_path / "jupyter"))
    name = write_notebook(tmp_path, "toy", f"import sys; assert sys.prefix == {sys.prefix!r}")
    text = (tmp_path / name).read_text().replace("out: str = None", "out = 'mine'")
    (tmp_path / name).write_text(text.replace("steps: int = 5", "steps = 5"))
    assert main(["reproduce", name, "--set", "steps=1e1"]) == 0
    assert (
        json.loads((tmp_path / "mine/toy/provenance.json").read_bytes())["work"][0]["steps"] == 10
    )


@pytest.mark.slow
@pytest.mark.parametrize(
    ("kernel", "published"),
    [
        (None, "python3"),
        ({"name": "python3", "display_name": "Python 3"}, "python3"),
        ({"name": "absent", "display_name": "A colleague's", "language": "python"}, "python3"),
        ({"name": "mine", "display_name": "Mine"}, "mine"),
    ],
)
def test_any_kernel_metadata_gives_a_copy_that_runs(tmp_path, monkeypatch, kernel, published):
    write_kernel_spec(tmp_path / "jupyter" / "kernels" / "mine")
    monkeypatch.setenv("JUPYTER_PATH", str(tmp_path / "jupyter"))
    notebook = nbformat.read(name := write_notebook(tmp_path, "toy"), 4)
    notebook.metadata = {"kernelspec": kernel} if kernel else {}
    nbformat.write(notebook, name)
    assert main(["reproduce", name, "--out", "out"]) == 0
    delivered = nbformat.read(tmp_path / "out" / "toy" / name, 4)
    nbformat.validate(delivered)
    assert delivered.metadata.kernelspec.name == published
    NotebookClient(delivered).execute(cwd=str(tmp_path / "out" / "toy"))


@pytest.mark.slow
@pytest.mark.parametrize("death", ["os._exit(1)", "time.sleep(0.5); os.kill(os.getpid(), 9)"])
def test_a_dead_kernel_is_reported_at_the_cell_that_was_running(tmp_path, capsys, death):
    code, text = nbformat.v4.new_code_cell, nbformat.v4.new_markdown_cell
    notebook = nbformat.read(name := write_notebook(tmp_path, "toy"), 4)
    skipped = code("1 / 0", metadata={"tags": ["skip-execution"]})
    fatal = code(f"\nimport os, time\n{death}")
    notebook.cells[1:1] = [text("# A"), code(""), code("1"), code(" \n"), skipped, text("B"), fatal]
    for number, cell in enumerate(notebook.cells, 20):  # as an earlier run left them
        cell.metadata.papermill = {"start_time": "2020-01-01T00:00:00", "status": "completed"}
        if cell.cell_type == "code":
            cell.execution_count = number
            cell.outputs = [nbformat.v4.new_output("stream", text="earlier")]
    nbformat.write(notebook, name)
    assert main(["reproduce", name, "--out", "out"]) == 1
    assert "failed in cell [4] (import os, time)\n  DeadKernelError" in capsys.readouterr().err
    failed = nbformat.read(tmp_path / "out" / "toy.failed.ipynb", 4)
    numbered = {cell.get("execution_count"): cell.source for cell in failed.cells}
    assert numbered.keys() == {None, 1, 2, 3, 4} and numbered[4] == fatal.source


@pytest.mark.slow
def test_a_notebook_that_saves_no_results_is_told_what_it_must_do(tmp_path, capsys):
    notebook = nbformat.read(name := write_notebook(tmp_path, "toy"), 4)
    del notebook.cells[1:]
    nbformat.write(notebook, name)
    assert main(["reproduce", name, "--out", "out"]) == 1
    assert (
        "its end: it saved no results. It must call study.finish(claims), and keep to one set of "
        "parameters and one version of its rule"
    ) in capsys.readouterr().err
