"""What `cs-recover` and `denoise` have in common: their outputs, their method and their ending."""

from collections.abc import Callable
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from shm_cli.cli.options import given, pick, refuse, typed
from shm_cli.cli.progress import Display
from shm_cli.cli.sections import section
from shm_cli.cli.types import FILE
from shm_cli.core.errors import UsageError
from shm_cli.core.method import Method
from shm_cli.instruments.setup import Setup

if TYPE_CHECKING:
    from shm_cli.workflows.scenes import Opener

_COLUMNS = (
    *("input", "method", "ratio", "psnr_db", "fitted_psnr_db", "ssim", "predicted_psnr_db"),
    *("noise_std", "iterations", "seconds"),
)

# The settings that only some methods have: the options that decide, a test, and the methods' name.
_Scope = tuple[tuple[str, ...], Callable[[Method], bool], str]
_MCMC: _Scope = (("engine",), lambda method: method.engine == "mcmc", "--engine mcmc")
_WAVELET: _Scope = (
    ("engine", "basis"),
    lambda method: method.engine != "amp" and method.basis == "wavelet",
    "--basis wavelet under avb, vb, em or mcmc",
)
_HORSESHOE: _Scope = (("prior",), lambda method: method.prior == "horseshoe", "--prior horseshoe")
_SCOPES: dict[str, _Scope] = {
    "effort": (("engine",), lambda method: method.engine == "amp", "--engine amp"),
    "draws": (("engine",), lambda method: method.engine == "vb", "--engine vb"),
    "burn_in": _MCMC,
    "chains": _MCMC,
    "trace_coefficients": _MCMC,
    "save_trace": _MCMC,
    "wavelet": _WAVELET,
    "levels": _WAVELET,
    "window": (
        ("engine", "prior"),
        lambda method: method.engine != "amp" and method.prior in ("tree", "flat"),
        "the priors tree and flat under avb, vb, em or mcmc",
    ),
    "horseshoe_a": _HORSESHOE,
    "horseshoe_b": _HORSESHOE,
}

output_options = section(
    "Results",
    click.option(
        "-o",
        "--output",
        type=FILE,
        help="A file for one input, a folder for several. The extension picks the format.",
    ),
    click.option("--format", metavar="EXT", help="The format of results in a folder, such as npy."),
    click.option("--report", type=FILE, metavar="FILE", help="A report, as .json or .csv."),
    click.option("--reference", type=FILE, help="The true picture, or a folder of them, to score."),
    click.option("--save-std", type=FILE, help="Write each pixel's standard deviation."),
    click.option("--save-spikes", type=FILE, help="Write the spikes that were found."),
    click.option("--save-trace", type=FILE, help="mcmc: write the draws, as .nc for ArviZ."),
    click.option("--figure", type=FILE, help="Draw the result, its error bars and convergence."),
)


def restore(opener: "Opener", names: tuple[str, ...], options: dict[str, Any]) -> None:
    """Restore each input, print the table, write the report and set the exit status."""
    from shm_cli.batch.run import Schedule
    from shm_cli.evaluation.report import format_table, write_report
    from shm_cli.workflows.outputs import Destinations
    from shm_cli.workflows.plan import Request, run
    from shm_cli.workflows.settings import Settings

    ctx = click.get_current_context()
    method = _method(options)
    if wanting := [name for name in ("save_spikes", "spikes_only") if options.get(name)]:
        if given("spikes") and not options["spikes"]:
            refuse(wanting, "does not go with --no-spikes")
        options["spikes"] = True
    destinations = pick(Destinations, options)
    if options["resume"] and not destinations.named:
        raise UsageError("--resume needs -o, where the finished results are")
    request = Request(
        opener,
        names,
        pick(Settings, options | {"method": method, "setup": Setup.of(options)}),
        destinations,
        options["reference"],
        options["recursive"],
        options["config"],
    )
    display = Display(options["quiet"])
    if method.engine == "amp" and options["basis"] == "wavelet":
        display.note("--basis has no effect on amp, which always works on the sliding block DCT")
    rows = run(request, pick(Schedule, options), display)
    if report := options["report"]:
        write_report(
            Path(report),
            rows,
            dict(sorted((options | asdict(method)).items())),
            str(ctx.command.name),
        )
    if succeeded := [row for row in rows if row["error"] is None]:
        click.echo(format_table(succeeded, _COLUMNS))
        if options["output"] is None:
            display.note("no picture was saved; -o says where to put it")
    if len(succeeded) < len(rows):
        if len(rows) > 1:
            display.note(f"{len(rows) - len(succeeded)} of {len(rows)} inputs failed")
        ctx.exit(1)


def _method(options: dict[str, Any]) -> Method:
    """The method, with no option silently ignored.

    A config's setting for one engine is dropped when the command line picks another, because the
    command line wins.
    """
    method = pick(Method, options)
    for name, (deciders, applies, scope) in _SCOPES.items():
        if options[name] is None or applies(method):
            continue
        if typed(name) or not any(map(typed, deciders)):
            raise UsageError(f"--{name.replace('_', '-')} applies only to {scope}")
        options[name] = None
    return pick(Method, options)
