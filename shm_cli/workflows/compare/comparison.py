"""A whole comparison: refuse what can be refused, run the grid, judge it and write the reports."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from shm_cli.batch.run import Schedule, Watcher, run_batch
from shm_cli.core.errors import UsageError
from shm_cli.core.extras import require
from shm_cli.evaluation.gate import Verdict, judge, read_baseline
from shm_cli.evaluation.junit import write_junit
from shm_cli.evaluation.report import Row, write_report
from shm_cli.files.atomic import check_writable, write_bytes
from shm_cli.files.sources import refuse_overwriting
from shm_cli.workflows.compare.grid import Grid
from shm_cli.workflows.compare.trial import instrument_for
from shm_cli.workflows.inputs import find_inputs

_REPORTS = ("report.json", "report.csv", "report.html")


@dataclass(frozen=True)
class Comparison:
    """One field for each option of the same name."""

    images: Sequence[str]
    grid: Grid
    output: str
    tolerance: float
    recursive: bool = False
    baseline: str | None = None
    junit: str | None = None
    config: str | None = None

    def run(
        self, schedule: Schedule, settings: Mapping[str, Any], watcher: Watcher | None = None
    ) -> tuple[list[Row], list[Verdict]]:
        """Each trial's row, and the gate's verdicts. `settings` go into the reports."""
        for module in ("jinja2", "matplotlib"):
            require(module, "compare", "shm compare")
        folder = Path(self.output)
        inputs = find_inputs(self.images, self.recursive, skip=[folder])
        old = None if self.baseline is None else Path(self.baseline)
        if old is not None and old.is_dir():
            old /= "report.json"
        baseline = [] if old is None else read_baseline(old)
        self._check_reports(schedule, [item.source for item in inputs], old)
        try:
            rows = run_batch(self.grid.tasks(inputs, folder), schedule, folder, watcher=watcher)
        finally:
            instrument_for.cache_clear()
        verdicts = judge(rows, baseline, self.tolerance)
        for name in ("report.json", "report.csv"):
            write_report(folder / name, rows, settings, "compare")
        if self.junit is not None:
            write_junit(Path(self.junit), verdicts)
        _illustrate(folder, rows, verdicts if baseline else None, settings)
        return rows, verdicts

    def _check_reports(self, schedule: Schedule, sources: list[str], baseline: Path | None) -> None:
        reports = [Path(self.output, name) for name in _REPORTS]
        junit = [] if self.junit is None else [Path(self.junit)]
        # Only --overwrite shows that a baseline in this very folder is meant to go.
        kept = [*sources, self.config, None if schedule.overwrite else baseline]
        for path in reports:
            if path.exists() and not (schedule.overwrite or schedule.resume):
                raise UsageError(
                    f"{path} exists; --overwrite replaces it, and --resume keeps what is finished"
                )
            if junit and junit[0].resolve() == path.resolve():
                raise UsageError(f"--junit {self.junit} is one of the comparison's own reports")
        refuse_overwriting(junit, [baseline])
        refuse_overwriting([*reports, *junit], kept)
        for path in (reports[0], *junit):
            check_writable(path)


def _illustrate(
    folder: Path, rows: list[Row], verdicts: list[Verdict] | None, settings: Mapping[str, Any]
) -> None:
    from shm_cli.workflows.compare.page import write_page
    from shm_cli.workflows.compare.plots import FORMATS, TITLES, draw_plots

    plots = draw_plots(rows)
    files = {plot.name: plot.files for plot in plots}
    for name in TITLES:
        for kind in FORMATS:
            path = folder / "plots" / f"{name}.{kind}"
            if name in files:
                write_bytes(path, files[name][kind])
            else:  # An earlier run's would pass for one of this run.
                path.unlink(missing_ok=True)
    write_page(folder / "report.html", rows, plots, verdicts, settings)
