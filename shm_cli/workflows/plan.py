"""From what `cs-recover` or `denoise` was asked to a batch of tasks."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

from shm_cli.batch.run import Schedule, run_batch
from shm_cli.batch.task import Task
from shm_cli.batch.watcher import Watcher
from shm_cli.core.errors import InputError, ShmError
from shm_cli.evaluation.report import Row, check_report
from shm_cli.files.pictures import open_picture
from shm_cli.files.sources import Source, refuse_overwriting
from shm_cli.instruments import KINDS
from shm_cli.instruments.instrument import Instrument
from shm_cli.workflows.inputs import Input, find_inputs, without_suffix
from shm_cli.workflows.outputs import Destinations, Outputs
from shm_cli.workflows.restore import restore
from shm_cli.workflows.scenes import Opener, from_noisy_picture, from_readings
from shm_cli.workflows.settings import Settings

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

    @property
    def of_pictures(self) -> bool:
        """Whether the inputs are pictures, as even the readings are with a mask or a blur."""
        kind = self.settings.setup.kind
        return self.opener is not from_readings or (kind is not None and KINDS[kind].pictorial)

    @property
    def companions(self) -> list[str]:
        """The files that are read besides the inputs."""
        return list(filter(None, [*self.settings.sources, self.reference, self.config]))


def run(request: Request, schedule: Schedule, watcher: Watcher | None = None) -> list[Row]:
    """A row for each input. Whatever can be refused is refused before the first is solved."""
    request = _with_shape_of_reference(request)
    destinations = request.destinations
    several = len(request.names) > 1 or Path(request.names[0]).is_dir()
    folder = destinations.folder(several)
    skip = filter(None, [*request.companions, destinations.report, *destinations.named.values()])
    raw = bool(request.settings.setup.value("dtype"))
    inputs = find_inputs(
        request.names, request.recursive, readings=not request.of_pictures, raw=raw, skip=skip
    )
    outputs = destinations.outputs(inputs, several, request.of_pictures)
    _check(request, inputs, outputs)
    tasks = list(map(partial(_task, request), inputs, _references(request, inputs), outputs))
    instrument = Instrument(request.settings.setup)
    if several:
        tasks = [replace(task, memory=_memory(request, task.name, instrument)) for task in tasks]
    return run_batch(tasks, schedule, folder, shared=instrument, watcher=watcher)


def _with_shape_of_reference(request: Request) -> Request:
    """Flat patterns do not give the picture's shape, but a reference does."""
    setup, reference = request.settings.setup, request.reference
    wanted = setup.kind is not None and setup.shape is None and not request.of_pictures
    if not wanted or reference is None or Path(reference).is_dir():
        return request
    setup = replace(setup, shape=open_picture(reference).shape)
    return replace(request, settings=replace(request.settings, setup=setup))


def _check(request: Request, inputs: Sequence[Input], outputs: Sequence[Outputs]) -> None:
    one_of_each_kind = {tuple(path.suffix for path in files.paths): files for files in outputs}
    for files in one_of_each_kind.values():
        files.check()
    written = [path for files in outputs for path in files.paths]
    if request.destinations.report is not None:
        report = Path(request.destinations.report)
        check_report(report, written)
        written.append(report)
    refuse_overwriting(written, [*request.companions, *(item.source for item in inputs)])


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


def _task(request: Request, item: Input, reference: str | None, outputs: Outputs) -> Task:
    settings = request.settings
    names = filter(None, (item.source, reference, *settings.sources))
    sources = list(map(Source.parse, names))
    decisive = settings.decisive()
    decisive |= {"task": request.opener.__name__, "variables": [each.name for each in sources]}
    output = outputs.picture and str(outputs.picture)
    return Task(
        name=item.source,
        work=partial(restore, request.opener, item.source, reference, outputs, settings),
        row={"input": item.source, "output": output, "method": settings.method.label},
        inputs=tuple(source.path for source in sources),
        outputs=outputs.paths,
        settings=decisive,
    )


def _memory(request: Request, source: str, instrument: Instrument) -> int:
    """A task's peak, roughly, from headers alone."""
    shape = request.settings.setup.shape
    try:
        if request.of_pictures:
            picture = open_picture(source)
            shape = picture.shape
            values = shape[0] * shape[1] * picture.channels
        else:
            # Without a shape: a reading takes four bytes, and stands for up to a dozen pixels.
            values = shape[0] * shape[1] if shape else 3 * Source.parse(source).path.stat().st_size
    except (ShmError, OSError):
        return 0  # It fails as soon as it runs.
    matrix = 0 if request.opener is from_noisy_picture else instrument.matrix_bytes(shape)
    return int(values * _BYTES_A_VALUE + matrix * _MATRIX_COPIES)
