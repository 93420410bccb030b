"""--operator fourier: a single-pixel camera if it has --frequencies, and else k-space."""

from shm_cli.instruments.device import Device
from shm_cli.instruments.fringes import FringeDevice
from shm_cli.instruments.kspace import KSpaceDevice
from shm_cli.instruments.setup import Setup


def make_device(setup: Setup) -> Device:
    return FringeDevice(setup) if setup.value("frequencies") else KSpaceDevice(setup)
