"""The entry point: runs a command, and turns whatever stops it into one line and a status."""

import gc
import io
import os
import signal
import sys
from collections.abc import Sequence
from types import FrameType

import click

from shm_cli import __version__
from shm_cli.cli.compare import compare
from shm_cli.cli.denoise import denoise
from shm_cli.cli.measure import measure
from shm_cli.cli.progress import say
from shm_cli.cli.recover import recover
from shm_cli.core.errors import UsageError
from shm_cli.core.messages import describe


@click.group(
    commands=[recover, denoise, compare, measure],
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)
@click.version_option(__version__, prog_name="shm", message="%(prog)s %(version)s")
def shm() -> None:
    """Recover images from compressive measurements, and remove spiky noise.

    \b
    Examples:
      shm cs-recover --measurements y.csv --matrix patterns.mat -o scene.png
      shm denoise frames/ -o clean/

    \b
    Shell completion (also zsh_source and fish_source):
      eval "$(_SHM_COMPLETE=bash_source shm)"
    """


def run(arguments: Sequence[str] | None = None) -> int:
    """Run `shm` with these arguments, and return its exit status."""
    try:
        return shm.main(arguments, prog_name="shm", standalone_mode=False) or 0
    except click.exceptions.NoArgsIsHelpError as error:
        error.show()
        return error.exit_code
    except click.ClickException as error:
        say("error: " + " ".join(error.format_message().split()))
        return error.exit_code
    except click.Abort:
        say("interrupted")
        return 128 + signal.SIGINT
    except Exception as error:
        say(f"error: {describe(error)}")
        return 2 if isinstance(error, UsageError) else 1


def main() -> None:
    # OpenBLAS's idle threads spin for a while by default, on the cores that the denoiser needs.
    os.environ.setdefault("OPENBLAS_THREAD_TIMEOUT", "16")
    signal.signal(signal.SIGTERM, _terminate)
    if isinstance(sys.stdout, io.TextIOWrapper):  # A file's name may not fit its encoding.
        sys.stdout.reconfigure(errors="backslashreplace")
    status = run()
    gc.freeze()  # Or else exiting would search every module for garbage, a tenth of a short run.
    sys.exit(status)


def _terminate(number: int, frame: FrameType | None) -> None:
    # An exception, unlike the default action, stops the workers and removes half-written files.
    raise SystemExit(128 + number)
