"""From what `cs-recover` or `denoise` was asked to a batch of tasks."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass
from functools import partial
from pathlib import Path

from shm_cli.errors import InputError, ShmError
from shm_cli.files.pictures import open_picture
from shm_cli.files.sources import Source, refuse_overwriting
from shm_cli.runs.batch import Schedule, Watcher, run_batch
from shm_cli.runs.inputs import Input, find_inputs, without_suffix
from shm_cli.runs.instrument import Instrument
from shm_cli.runs.outputs import Destinations, Outputs
from shm_cli.runs.report import Row, check_report
from shm_cli.runs.restore import restore
from shm_cli.runs.scenes import Opener, from_readings
from shm_cli.runs.settings import Settings
from shm_cli.runs.task import Task

_BYTES_A_VALUE = 400  # An engine's working arrays, for each pixel of each channel.
_MATRIX_COPIES = 2.5  # The matrix, and what an engine derives from it.


@dataclass(frozen=True)
class Request:
    """A whole command.

    Attributes:
        opener: What the inputs are: noisy pictures, clean ones or readings.
        names: The inputs, which are files and folders.
        reference: The true picture, or a folder with one for each input.
    """

    opener: Opener
    names: Sequence[str]
    settings: Settings
    destinations: Destinations
    reference: str | None = None
    recursive: bool = False
    config: str | None = None


def run(request: Request, schedule: Schedule, watcher: Watcher | None = None) -> list[Row]:
    """A row for each input. Whatever can be refused is refused before the first is read."""
    setup, destinations = request.settings.setup, request.destinations
    several = len(request.names) > 1 or Path(request.names[0]).is_dir()
    folder = destinations.folder(several)
    others = [*setup.sources, request.reference, request.config]
    skip = filter(None, [*others, destinations.report, *destinations.named.values()])
    readings = request.opener is from_readings
    inputs = find_inputs(request.names, request.recursive, readings=readings, skip=skip)
    outputs = destinations.outputs(inputs, several, not readings or setup.kind in ("mask", "psf"))
    for files in {tuple(path.suffix for path in files.paths): files for files in outputs}.values():
        files.check()
    tasks = [
        _task(request, item, reference, files, several)
        for item, reference, files in zip(
            inputs, _references(request, inputs), outputs, strict=True
        )
    ]
    refuse_overwriting([path for files in outputs for path in files.paths], [request.config])
    if destinations.report is not None:
        report = Path(destinations.report)
        check_report(report)
        refuse_overwriting([report], [*others, *(item.source for item in inputs)])
    return run_batch(tasks, schedule, folder, shared=Instrument(setup), watcher=watcher)


def _task(
    request: Request, item: Input, reference: str | None, outputs: Outputs, several: bool
) -> Task:
    settings = request.settings
    sources = [
        Source.parse(name) for name in (item.source, reference, *settings.setup.sources) if name
    ]
    # A file counts by its contents and its role, so that a resumed run may find it elsewhere.
    decisive = asdict(settings)
    decisive["setup"] = {
        name: True if value in settings.setup.sources else value
        for name, value in decisive["setup"].items()
    }
    return Task(
        name=item.source,
        work=partial(restore, request.opener, item.source, reference, outputs, settings),
        row={
            "input": item.source,
            "output": outputs.picture and str(outputs.picture),
            "method": settings.label,
        },
        inputs=tuple(source.path for source in sources),
        outputs=outputs.paths,
        settings=decisive
        | {"task": request.opener.__name__, "variables": [source.name for source in sources]},
        memory=_memory(request, item) if several else 0,
    )


def _references(request: Request, inputs: Sequence[Input]) -> list[str | None]:
    """From a folder, each input takes the reference of its own name, in whatever format."""
    folder = request.reference
    if folder is None or not Path(folder).is_dir():
        return [folder] * len(inputs)
    found = find_inputs([folder], request.recursive)
    by_name = {key: item.source for item in found for key in (item.stem, item.relative)}
    references: list[str | None] = []
    for item in inputs:
        reference = by_name.get(item.relative) or by_name.get(without_suffix(item.relative))
        if reference is None:
            raise InputError(f"--reference {folder} holds no picture named like {item.source}")
        references.append(reference)
    return references


def _memory(request: Request, item: Input) -> int:
    """A task's peak, roughly, from headers alone."""
    setup = request.settings.setup
    try:
        if request.opener is from_readings and setup.kind not in ("mask", "psf"):
            # A reading takes at least two bytes, and stands for some ten pixels at the most.
            values = (
                setup.shape[0] * setup.shape[1] if setup.shape else 5 * item.path.stat().st_size
            )
            return values * _BYTES_A_VALUE
        picture = open_picture(item.source)
    except (ShmError, OSError):
        return 0  # It fails as soon as it runs.
    pixels = picture.shape[0] * picture.shape[1]
    return pixels * picture.channels * _BYTES_A_VALUE
