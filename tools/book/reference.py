"""The API reference: the list of what ppsim offers, and the pages made from its docstrings.

What is listed here is offered, and the rest is internal.
"""

import inspect
import pkgutil
import re
import sys
import textwrap
from pathlib import Path
from typing import Any, NamedTuple

from sphinx.ext.napoleon import Config, NumpyDocstring
from sphinx.pycode import ModuleAnalyzer

import ppsim
from ppsim import analysis, plots


class Group(NamedTuple):
    title: str
    introduction: str
    names: list[str]


class Page(NamedTuple):
    name: str
    title: str
    introduction: str
    groups: list[Group]


def under(prefix: str, names: str) -> list[str]:
    return [f"{prefix}.{name}" for name in names.split()]


#: Objects that a user is handed and never imports, under the word by which the manual calls them.
HANDED = {
    "model": ["ppsim.RuleModel", "ppsim.models.rules.ruled.Ruled"],
    "world": ["ppsim.models.rules.world.World"],
    "layer": ["ppsim.models.rules.world.Layer"],
}
#: Classes that a user is given and never makes, so that their arguments are not offered.
RETURNED = {"Run", "Explorer", "Claims", "Evidence", "Verdict", "Figure"}
#: Members that have public names, but serve only ppsim itself.
INTERNAL = {
    "Model": "has_automatic_revision",
    "Simulation": "fill ending",
    "Explorer": "setup opening",
    "Claims": "made is_replication known_to_tell_apart add",
    "Source": "scale_edits values_for can_decide",
    "Figure": "set",  # Matplotlib gives each subclass its own
}

PAGES = [
    Page("models", "Models", "A model is a set of parameters, and the rules that they drive.", [
        Group(
            "The five sources' models",
            "Each takes its parameters by keyword, and has the members of :class:`ppsim.Model`.",
            under("ppsim", "Hunting Cover Migration Martini Refuge"),
        ),
        Group(
            "What every model has",
            "The base class has what is needed to inspect a model, change it, or write a new one.",
            under("ppsim", "Model parameter switch") + under("model", "shape"),
        ),
        Group(
            "What a site holds",
            "A snapshot of a lattice has, at each site, the sum of these flags.",
            under("ppsim", "EMPTY PREY PREDATOR COVER GRASS"),
        ),
        Group(
            "Maps",
            "A picture, a GIS file or a table can say where the cover is.",
            under("ppsim", "read_landscape"),
        ),
        Group(
            "Models made of reactions",
            "A list of reactions between neighbouring sites is enough to define a model.",
            under("ppsim", "ReactionModel LotkaVolterra rate"),
        ),
    ]),
    Page("runs", "Runs and sweeps", "Run a model once, many times, or live.", [
        Group(
            "One run",
            "A run is computed whole, or advanced a few steps at a time.",
            under("ppsim", "simulate Run Simulation"),
        ),
        Group(
            "Many runs",
            "A sweep runs a model over a grid of parameters, and a store keeps its runs on disk.",
            under("ppsim", "sweep sweep_series replay read_store")
            + under("ppsim.runs.outcomes", "OUTCOMES"),
        ),
        Group(
            "A sweep at a glance",
            "Each of these needs only the table that a sweep returned.",
            under("ppsim", "summary plot_curve plot_series plot_map plot_outcomes"),
        ),
        Group(
            "Watching a run",
            "A run can be played in JupyterLab, or saved as an animation.",
            under("ppsim", "explore explorer.Explorer animate"),
        ),
        Group(
            "Errors and warnings",
            "A sweep or a replay raises these when it cannot vouch for its results.",
            under("ppsim", "ReplayWarning StoreError StoreWarning RevisionMismatch"),
        ),
    ]),
    Page("rules", "What a rule can use", "A rule is a Python function that makes one step.", [
        Group(
            "Giving a model a rule",
            "The five sources' models, `LotkaVolterra` and `RuleModel` all take a rule.",
            under("model", "with_rule without_rule") + under("ppsim", "RuleModel field RuleError"),
        ),
        Group(
            "The world",
            "A lattice model's `rule(m, world)` is handed the parameters as `m`, and the lattice "
            "as `world`.",
            ["world", *under("world", "time area rows columns pick any_site neighbour neighbours")]
            + under("world", "is_empty is_wall tally"),
        ),
        Group(
            "Random numbers",
            "A rule draws all its random numbers from the world, so that a seed repeats the run.",
            under("world", "chance random integer poisson choice shuffled"),
        ),
        Group(
            "Layers",
            "`world.prey`, `world.predators`, `world.cover` and `world.grass` are layers: each is "
            "the set of sites that hold that thing.",
            ["layer", *under("layer", "sites add remove move")],
        ),
    ]),
    Page("analysis", "Analysis", "These turn runs into numbers with intervals.", [
        Group(
            "Series, patterns and sensitivity",
            "These take time series, snapshots and tables, and never run a model.",
            under("ppsim.analysis", " ".join(analysis.__all__)),
        ),
        Group(
            "Estimates",
            "An estimate is a value with its 95% interval. Comparing it gives a verdict.",
            under("ppsim.analysis.estimates", "Estimate Verdict mean proportion slope")
            + under("ppsim.analysis.estimates", "estimates_by place_of_maximum onset"),
        ),
        Group(
            "Thresholds and lifetimes",
            "These find where a species dies out, and how long it lasts, from a full lattice.",
            under("ppsim.analysis.criticality", "critical_point CriticalPoint decay_exponent")
            + under("ppsim.analysis.criticality", "ladder lifetime median_lifetime"),
        ),
        Group(
            "Spreading from one founder",
            "These find a threshold from runs that start with a single animal.",
            under("ppsim.analysis.spreading", "log_means measure examine threshold exponent")
            + under("ppsim.analysis.spreading", "local_slopes veering EARLIEST SpreadingWarning"),
        ),
    ]),
    Page("plots", "Plots", "The notebooks draw their figures with `ppsim.plots`.", [
        Group(
            "Figures and their parts",
            "Start a figure with `panels`, and draw on its Matplotlib axes with the others.",
            [f"ppsim.plots.{name}" for name in plots.__all__ if not name.isupper()],
        ),
        Group(
            "Colours and sizes",
            "These constants give all figures one look.",
            [f"ppsim.plots.{name}" for name in plots.__all__ if name.isupper()],
        ),
    ]),
    Page("claims", "Claims and verdicts", "A claim is a paper's statement, with a test.", [
        Group(
            "Judging a model",
            "A model is judged against the claims of its source, which gives a table of verdicts.",
            under("ppsim", "judge claims.verdict_table.Claims claims.wording.in_words")
            + under("ppsim.sources.judging", "flips flips_in_words"),
        ),
        Group(
            "Writing a claim",
            "A claim's test asks its evidence for runs, and compares what it measures to a limit.",
            under("ppsim", "Source claims.evidence.Evidence")
            + under("ppsim.claims.comparisons", "Check above below between near exact every OPEN"),
        ),
        Group(
            "A notebook's study",
            "Each paper's notebook gets its runs, verdicts and folder of results from one object.",
            under("ppsim.notebook.study", "Study"),
        ),
    ]),
    Page("sources", "Each paper's values and runs", "The notebooks share these with the claims.", [
        Group(
            "Hunting",
            "The values that the paper gives, and the runs behind its figures.",
            under("ppsim.sources.hunting", "SOURCE")
            + under("ppsim.sources.hunting.runs", "SHARES THRESHOLD TRAITS grid_runs typical")
            + under("ppsim.sources.hunting.runs", "perfect correlations slow_correlations by_lag"),
        ),
        Group(
            "Cover",
            "The paper's starts and probabilities, and the runs behind its figures.",
            under("ppsim.sources.cover", "SOURCE start final_states")
            + under("ppsim.sources.cover.runs", "COEXISTING PREY_ALONE STARTS TRIPLE STATED_ODDS")
            + under("ppsim.sources.cover.runs", "LANDSCAPES nine_starts phase_diagram stated_odds")
            + under("ppsim.sources.cover.runs", "steady_series"),
        ),
        Group(
            "Migration",
            "The source's printed tables, and how a run is compared with them.",
            under("ppsim.sources.migration", "SOURCE BOUNDARIES PRINTED SECOND_START")
            + under("ppsim.sources.migration", "both_boundaries matches"),
        ),
        Group(
            "Martini",
            "The source's claims, and the settings of its program.",
            under("ppsim.sources.martini", "SOURCE PROGRAM"),
        ),
        Group(
            "Refuge",
            "The paper's grid of runs, and what is measured on it.",
            under("ppsim.sources.refuge", "SOURCE WILLS full_grid influences estimate"),
        ),
        Group(
            "The extinction study",
            "The known values against which our estimators of thresholds are checked.",
            under("ppsim.sources.spreading", "SOURCE DECAY GROWTH DYNAMIC contact_runs epidemics"),
        ),
        Group(
            "Shared by several papers",
            "These measure whether the populations cycle.",
            under("ppsim.sources.source", "prey_spectra spectral_peak"),
        ),
    ]),
]  # fmt: skip

INDEX = """\
The API reference lists what is offered, and the rest is internal. Names from earlier releases keep
working, though they are not listed. In Jupyter, Shift-Tab shows the same text as these pages, and
so does `help()` in any Python.
"""


def listed() -> list[str]:
    """The names in the groups, as a user writes them."""
    return [name for page in PAGES for group in page.groups for name in group.names]


def resolve(name: str) -> Any:
    """The object that a listed name stands for."""
    word, _, member = name.partition(".")
    if word not in HANDED:
        return pkgutil.resolve_name(name)
    for kind in map(pkgutil.resolve_name, HANDED[word]):
        if not member:
            return kind
        if hasattr(kind, member):
            return getattr(kind, member)
    raise AttributeError(f"the API reference lists {name}, which does not exist")


def members(name: str) -> list[str]:
    """The methods, properties and commented attributes that a listed class itself defines."""
    kind = resolve(name)
    if not inspect.isclass(kind) or name in HANDED:
        return []
    hidden = INTERNAL.get(kind.__name__, "").split()
    comments = ModuleAnalyzer.for_module(kind.__module__).find_attr_docs()
    commented = [member for owner, member in comments if owner == kind.__name__]
    found = []
    for member in dict.fromkeys([*commented, *vars(kind)]):
        if member.startswith("_") or member in hidden:
            continue
        # What a model overrides is explained once, under Model.
        is_model = issubclass(kind, ppsim.Model) and kind is not ppsim.Model
        if is_model and (hasattr(ppsim.Model, member) or member in ("revision", "counters")):
            continue
        is_in_docstring = re.search(rf"^{member}( :.*)?$", inspect.getdoc(kind) or "", re.M)
        if _directive(kind, member) != "autoattribute" or (
            member in commented and not is_in_docstring
        ):
            found.append(member)
    return found


def offered() -> dict[str, Any]:
    """Every listed name, and every member of a listed class, with its object."""
    found = {}
    for name in listed():
        found[name] = thing = resolve(name)
        for member in members(name):
            found[f"{name}.{member}"] = getattr(thing, member, None)
    return found


def arguments(name: str, thing: Any) -> list[inspect.Parameter]:
    """What a user passes to an offered callable."""
    if name in HANDED or not (inspect.isroutine(thing) or inspect.isclass(thing)):
        return []
    if inspect.isclass(thing) and (thing.__name__ in RETURNED or issubclass(thing, Exception)):
        return []
    if thing is ppsim.Model:
        return []
    return [each for each in inspect.signature(thing).parameters.values() if each.name != "self"]


def write_reference(folder: Path) -> list[tuple[str, str]]:
    """Write the pages under `folder`, and give each one's title and docname, the index first."""
    home = folder / "reference"
    home.mkdir(parents=True, exist_ok=True)
    index = [_heading("API reference", "="), INDEX]
    for page in PAGES:
        index.append(f":doc:`{page.name}`\n   {page.introduction}")
        parts = [_heading(page.title, "="), page.introduction]
        for group in page.groups:
            parts += [_heading(group.title, "-"), group.introduction, *map(_entry, group.names)]
        (home / f"{page.name}.rst").write_text("\n\n".join(parts) + "\n", "utf-8")
    (home / "index.rst").write_text("\n\n".join(index) + "\n", "utf-8")
    pages = [(page.title, f"reference/{page.name}") for page in PAGES]
    return [("API reference", "reference/index"), *pages]


def _heading(title: str, line: str) -> str:
    return f"{title}\n{line * len(title)}"


def _entry(name: str) -> str:
    thing = resolve(name)
    if name.partition(".")[0] in HANDED:
        return _handed(name, thing)
    if inspect.isroutine(thing):
        return f".. autofunction:: {name}{_signature(name, thing)}"
    if not inspect.isclass(thing):
        return _constant(name, thing)
    module, _, short = name.rpartition(".")
    kind = "autoexception" if issubclass(thing, Exception) else "autoclass"
    lines = [f".. {kind}:: {module}::{short}{_signature(name, thing)}"]
    for member in members(name):
        directive = _directive(thing, member)
        line = f"   .. {directive}:: {module}::{short}.{member}"
        if directive == "automethod":
            line += _signature(f"{name}.{member}", getattr(thing, member))
        elif directive == "autoattribute":
            line += "\n      :no-value:"
        lines.append(line)
    return "\n\n".join(lines)


def _directive(kind: type, member: str) -> str:
    value = vars(kind).get(member)
    if isinstance(value, property):
        return "autoproperty"
    is_method = inspect.isfunction(value) or isinstance(value, classmethod | staticmethod)
    return "automethod" if is_method else "autoattribute"


def _signature(name: str, thing: Any) -> str:
    """Write the arguments without their annotations, since the docstring gives the types."""
    if inspect.isclass(thing) and issubclass(thing, ppsim.Model):
        return "(**parameters)"
    plain = [each.replace(annotation=each.empty) for each in arguments(name, thing)]
    return re.sub(r"<[^=]*>", "...", str(inspect.Signature(plain)))


def _handed(name: str, thing: Any) -> str:
    """Describe a member under the word that a user writes, which autodoc could not import."""
    settings: Any = Config(napoleon_use_rtype=False)
    text = str(NumpyDocstring(inspect.getdoc(thing) or "", settings))
    head = f"method:: {name}{_signature(name, thing)}" if inspect.isroutine(thing) else None
    return f".. py:{head or f'data:: {name}'}\n\n{textwrap.indent(text, '   ')}"


def _constant(name: str, value: Any) -> str:
    """Describe a constant by its `#:` comment, which autodoc misses once it is imported."""
    module, _, short = name.rpartition(".")
    text = ""
    for other in [module, *sorted(each for each in sys.modules if each.startswith("ppsim."))]:
        if not text and vars(sys.modules[other]).get(short) is value:
            comments = ModuleAnalyzer.for_module(other).find_attr_docs()
            text = "\n".join(comments.get(("", short), []))
    shown = repr(value)
    option = f"\n   :value: {shown}" if len(shown) <= 100 and "\n" not in shown else ""
    if short == "SOURCE" and not text:
        text = "The paper, with its claims, as a :class:`~ppsim.Source`."
    return f".. py:data:: {short}\n   :module: {module}{option}\n\n{textwrap.indent(text, '   ')}"
