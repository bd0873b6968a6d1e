"""Each cell of a notebook needs only the set-up and the rule, so no result can be outdated."""

import copy

import nbformat
import pytest
from nbclient import NotebookClient

from ppsim.notebook.collection import reproductions
from tools.publish import with_value

CHANGES = {
    "hunting": ("rules", "as_printed"),
    "cover": ("rules", "refitted"),
    "migration": ("growth", 1.2),
    "martini": ("prey_birth", 0.8),
    "refuge": ("birth", 0.9),
    "extinction": ("hunting_size", 20),
}


class Cells:
    """A notebook's code at the smoke scale, by its part."""

    def __init__(self, name):
        self._notebook = nbformat.read(reproductions()[name].path, 4)
        code = [cell for cell in self._notebook.cells if cell.cell_type == "code"]
        self._parameters, self.set_up, _explorer, *rest = code
        self.rule = [cell for cell in rest if "rule" in cell.metadata.get("tags", [])]
        self.results = [cell for cell in rest if cell not in self.rule]

    def parameters(self, **values):
        text = self._parameters.source
        for name, value in {"scale": "smoke", **values}.items():
            text = with_value(text, name, value)
        return nbformat.v4.new_code_cell(text)

    def drawing(self, figure):
        (cell,) = (cell for cell in self.results if f'study.figure(fig, "{figure}_' in cell.source)
        return cell

    def run(self, folder, *cells):
        """Run cells in a new kernel. Returns what each of them showed."""
        folder.mkdir(exist_ok=True)
        notebook = copy.deepcopy(self._notebook)
        notebook.cells = [nbformat.v4.new_code_cell(cell.source) for cell in cells]
        NotebookClient(notebook).execute(cwd=str(folder))
        return [[out.get("data", out) for out in cell.outputs] for cell in notebook.cells]


def is_about_saving(output):
    return any(words in str(output) for words in ("Not saved, because", "and the claims are in"))


@pytest.mark.parametrize(
    "name",
    [pytest.param(x, marks=[] if x == "migration" else pytest.mark.slow) for x in reproductions()],
)
def test_after_a_change_the_cells_in_reverse_show_what_a_clean_run_shows(name, tmp_path):
    cells = Cells(name)
    changed = cells.parameters(**dict([CHANGES[name]]))
    count = len(cells.results)
    clean = cells.run(tmp_path / "clean", changed, cells.set_up, *cells.rule, *cells.results)
    start = [cells.parameters(), cells.set_up, *cells.rule, changed, cells.set_up]
    reverse = cells.run(tmp_path / "reverse", *start, *reversed(cells.results))

    assert reverse[-count - 1] == clean[1] and "{}={!r}".format(*CHANGES[name]) in str(clean[1])
    for cell, expected, found in zip(cells.results, clean[-count:], reverse[::-1], strict=False):
        results = [[out for out in each if not is_about_saving(out)] for each in (expected, found)]
        assert results[0] == results[1], cell.source
        pictures = sum("image/png" in out for out in found) * ("study.figure" in cell.source)
        assert str(found).count("Restart and Run All") >= pictures
    assert "Not saved" not in str(clean) and "Restart and Run All" in str(reverse[-count])
    assert not list((tmp_path / "reverse/figures/smoke" / name).iterdir())


@pytest.mark.slow
def test_a_figure_is_drawn_with_the_rule_as_it_stands_without_the_comparison(tmp_path):
    cells = Cells("martini")
    figure, (rule,) = cells.drawing("figS3"), cells.rule
    edited = nbformat.v4.new_code_cell(rule.source.replace("chance(m.predator_death)", "chance(1)"))
    numbers = nbformat.v4.new_code_cell("print(table.predators.max() > 0, *set(table.own_rule))")
    parameters = cells.parameters(own_rule=True)
    parameters.source += '\npairs = "all"'  # a switch that only the rule's cell, below, reads
    start = [parameters, cells.set_up]
    _, set_up, _, first, before, _, second, after = cells.run(
        tmp_path, *start, rule, figure, numbers, edited, figure, numbers
    )
    assert (before[0].text, after[0].text) == ("True step\n", "False step\n")
    assert "does not read" not in str(set_up)
    assert all("Your own rule stands in" in str(shown) for shown in (first, second))
    assert "Not saved" not in str(first) and "you have changed the rule" in str(second)
    with pytest.raises(Exception, match='run the cells under "The rule"'):
        cells.run(tmp_path, *start, figure)


def test_a_line_that_is_taken_out_and_put_back_before_the_first_set_up_counts(tmp_path):
    """A real kernel files a cell under its text, so only its history has the order of the runs."""
    cells = Cells("hunting")
    longer = nbformat.v4.new_code_cell(f"{cells.parameters().source}\nmobility: int = 7")
    show = nbformat.v4.new_code_cell("model.mobility")
    shown = cells.run(tmp_path, longer, cells.parameters(), longer, cells.set_up, show)
    assert shown[-1] == [{"text/plain": "7"}]
