"""`shm compare`."""

from typing import Any

import click

from shm_cli.baselines import BASELINES
from shm_cli.cli import options as shared
from shm_cli.cli.config import config_option
from shm_cli.cli.progress import Display, say
from shm_cli.cli.sections import SectionedCommand, section
from shm_cli.cli.types import COUNT, FILE, FRACTION, NON_NEGATIVE, RATIO, CommaList, choice
from shm_cli.core.catalogue import BASES
from shm_cli.core.errors import UsageError
from shm_cli.instruments import OPERATORS
from shm_cli.instruments.setup import DEFAULT_RATIO
from shm_cli.operators import ORDERINGS
from shm_cli.workflows.compare.methods import ComparedMethod

_DEFAULT_METHODS = {"recover": ("amp", "avb", "tsw-cs:vb", "tv"), "denoise": ("amp", "avb", "dhbp")}
_PAPER_NOISE, _PAPER_SPIKES = 0.02, 0.032
_TOLERANCE = 0.1
_WHOLE = click.IntRange(0)

_grid_options = section(
    "The grid",
    click.option("--task", type=choice(*_DEFAULT_METHODS), help="[default: recover]"),
    click.option(
        "--methods",
        type=CommaList(click.STRING),
        metavar="A,B,...",
        help=f"Engines, as amp, vb:50 or mcmc/flat, and baselines: {', '.join(BASELINES)}. "
        "One may carry settings of its own, as in avb+basis=dct.",
    ),
    click.option(
        "--ratios",
        "--ratio",
        type=CommaList(RATIO),
        metavar="R,...",
        help=f"Readings per pixel.  [default: {DEFAULT_RATIO}]",
    ),
    click.option(
        "--noise-levels",
        "--add-noise",
        type=CommaList(NON_NEGATIVE),
        metavar="S,...",
        help="Gaussian noise to add, as fractions of the range.",
    ),
    click.option("--add-spikes", type=FRACTION, metavar="FRACTION", help="The share of spikes."),
    click.option(
        "--seeds",
        "--seed",
        type=CommaList(_WHOLE),
        metavar="I,J,...",
        help="Each gives another matrix and other noise.  [default: 0]",
    ),
    click.option("--operator", type=choice(*OPERATORS), help="[default: gaussian while it fits]"),
    click.option("--ordering", type=choice(*ORDERINGS), help="Of the Hadamard patterns."),
    shared.data_range_option,
)

_method_options = section(
    "Settings, for each method that has them",
    click.option("--basis", type=choice(*BASES), help="Of the paper's engines, and the baselines."),
    click.option("--wavelet", metavar="NAME", help="An orthogonal wavelet."),
    click.option("--levels", type=COUNT, metavar="N", help="How deep the wavelet transform goes."),
    click.option("--shifts", type=COUNT, metavar="N", help="The paper's engines average over N."),
    click.option("--iterations", type=COUNT, metavar="N", help="The most that may run."),
    click.option("--sweeps", type=COUNT, metavar="N", help="--iterations for the samplers alone."),
    click.option("--burn-in", type=_WHOLE, metavar="N", help="The sweeps that samplers discard."),
    click.option("--draws", type=COUNT, metavar="S", help="The importance draws of a plain vb."),
    click.option(
        "--trace-coefficients",
        type=CommaList(_WHOLE),
        metavar="I,J,...",
        help="Plot these coefficients' posteriors under mcmc and tsw-cs.",
    ),
    click.option("--spikes/--no-spikes", default=None, help="Model spikes.  [default: to denoise]"),
    click.option("--noise-std", type=NON_NEGATIVE, metavar="S", help="Tell the methods the level."),
)

_report_options = section(
    "Reports and the gate",
    click.option("-o", "--output", type=FILE, metavar="FOLDER", help="For reports and pictures."),
    click.option("--baseline", type=FILE, metavar="FILE", help="An earlier run's report.json."),
    click.option(
        "--tolerance",
        type=NON_NEGATIVE,
        metavar="DB",
        help=f"How far a PSNR may fall below the baseline's.  [default: {_TOLERANCE}]",
    ),
    click.option("--junit", type=FILE, metavar="FILE", help="Write JUnit XML, for a CI system."),
)


@click.command(cls=SectionedCommand, short_help="Compare methods, and gate a build on the result.")
@shared.images_argument
@_grid_options
@_method_options
@_report_options
@shared.batch_options
@config_option
def compare(**options: Any) -> None:
    """Give every method the same readings of IMAGES, which are clean, and score the results.

    The folder gets report.json, report.csv, report.html, the plots and the pictures. The exit
    status is 1 if a trial failed, or a result of the baseline fell or is missing.

    \b
    Examples:
      shm compare camera.png --methods amp,avb,omp,tv --ratios 0.1,0.4 -o out
      shm compare photos/ --task denoise --methods amp,mcmc,dhbp --seeds 0,1,2 -o out
      shm compare --config configs/gate.yaml -o new --baseline old/report.json --junit gate.xml
    """
    _complete(options)
    methods = [ComparedMethod.parse(text, options["task"], options) for text in options["methods"]]

    from shm_cli.batch.run import Schedule
    from shm_cli.evaluation.report import format_table
    from shm_cli.evaluation.summary import COLUMNS, succeeded, summarise
    from shm_cli.workflows.compare.comparison import Comparison
    from shm_cli.workflows.compare.grid import Grid

    axes = {"methods": tuple(methods), "ratios": options["ratios"] or (None,)}
    comparison = shared.pick(Comparison, options | {"grid": shared.pick(Grid, options | axes)})
    display = Display(options["quiet"])
    settings = dict(sorted(options.items()))
    rows, verdicts = comparison.run(shared.pick(Schedule, options), settings, display)

    click.echo(format_table(summarise(rows), COLUMNS))
    failures = [verdict for verdict in verdicts if verdict.complaint]
    for verdict in failures:
        say(f"gate: {verdict.row['picture']}, {verdict.case}: {verdict.complaint}")
    if comparison.baseline is not None and not failures:
        display.note(f"gate: no result fell by more than {comparison.tolerance:g} dB")
    display.note(f"the page is report.html in {comparison.output}")
    if failures or len(succeeded(rows)) < len(rows):
        click.get_current_context().exit(1)


def _complete(options: dict[str, Any]) -> None:
    """Refuse what does not go together, and fill in the defaults that depend on the task."""
    if not options["images"]:
        raise UsageError("give an IMAGE or a folder to compare the methods on")
    if options["output"] is None:
        raise UsageError("give a folder for the reports with -o")
    if options["baseline"] is None and shared.typed("tolerance"):
        raise UsageError("--tolerance needs --baseline")
    task = options["task"] or "recover"
    defaults = {"task": task, "methods": _DEFAULT_METHODS[task], "spikes": task == "denoise"}
    defaults |= {"noise_levels": (0.0,), "seeds": (0,), "tolerance": _TOLERANCE}
    if task == "recover":
        defaults["ratios"] = (DEFAULT_RATIO,)
    else:
        shared.refuse(["ratios", "operator", "ordering"], "does not go with --task denoise")
        if options["noise_levels"] is None and options["add_spikes"] is None:
            defaults |= {"noise_levels": (_PAPER_NOISE,), "add_spikes": _PAPER_SPIKES}
    options |= {name: value for name, value in defaults.items() if options[name] is None}
    for axis in ("methods", "ratios", "noise_levels", "seeds"):
        options[axis] = options[axis] and tuple(dict.fromkeys(options[axis]))
