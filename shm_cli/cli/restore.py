"""What `cs-recover` and `denoise` have in common: their outputs, their method and their ending."""

from dataclasses import asdict, fields
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from shm_cli.cli.options import given, pick, refuse, typed
from shm_cli.cli.progress import Display
from shm_cli.cli.sections import section
from shm_cli.cli.types import FILE
from shm_cli.core.catalogue import scope_of
from shm_cli.core.errors import UsageError
from shm_cli.core.method import Method
from shm_cli.instruments.setup import Setup

if TYPE_CHECKING:
    from shm_cli.workflows.scenes import Opener

_COLUMNS = (
    *("input", "method", "ratio", "psnr_db", "fitted_psnr_db", "ssim", "predicted_psnr_db"),
    *("noise_std", "iterations", "seconds"),
)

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
    if method.engine == "amp" and options["basis"] not in (None, "dct"):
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
    for name in [field.name for field in fields(Method)] + ["save_trace"]:
        scope = scope_of("chains" if name == "save_trace" else name)
        unmet = [key for key, values in scope.items() if getattr(method, key) not in values]
        # A basis under `amp` only gets a note.
        if options.get(name) is None or not unmet or name == "basis":
            continue
        if typed(name) or not any(map(typed, scope)):
            needs = " with ".join(f"--{key} {'|'.join(values)}" for key, values in scope.items())
            raise UsageError(f"--{name.replace('_', '-')} applies only to {needs}")
        options[name] = None
    return pick(Method, options)
