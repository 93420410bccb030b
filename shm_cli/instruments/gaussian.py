"""--operator gaussian: the matrix that --seed stands for."""

from shm_cli.core.errors import UsageError
from shm_cli.instruments.device import Device
from shm_cli.instruments.measurements import Measurements
from shm_cli.instruments.readings import Loader, assemble
from shm_cli.instruments.trace import trace_hint
from shm_cli.numerics.arrays import Shape
from shm_cli.operators.gaussian import Gaussian


class GaussianDevice(Device):
    _last: Gaussian | None = None

    def matrix_bytes(self, shape: Shape | None) -> int:
        shape = shape or self.setup.shape
        return 4 * self.setup.count_for(shape) * shape[0] * shape[1] if shape else 0

    def operator_for(self, shape: Shape, notes: list[str]) -> Gaussian:
        return Gaussian(shape, self.setup.count_for(shape), self.setup.seed)

    def read(self, source: str, loader: Loader) -> Measurements:
        shape, seed = self.setup.shape, self.setup.seed
        if shape is None:
            raise UsageError("--operator gaussian needs --shape; or give your own --matrix")
        readings = loader.series(source)
        if self.setup.ratio and readings.shape[1] != self.setup.count_for(shape):
            raise UsageError(
                f"--ratio stands for {self.setup.count_for(shape)} readings, "
                f"but {source} holds {readings.shape[1]}"
                + trace_hint(readings.shape[1] * loader.samples, self.setup.count_for(shape))
            )
        if self._last is None or self._last.count != readings.shape[1]:
            self._last = Gaussian(shape, readings.shape[1], seed)
        note = f"the matrix is shm's own for --seed {seed}; for any other, give --matrix"
        return assemble(self.name, self._last, readings, [note])
