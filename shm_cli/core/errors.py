"""The errors that a user can cause. Each message is one line that names the cause."""


class ShmError(ValueError):
    """Anything that shm refuses or cannot do."""


class InputError(ShmError):
    """A file or an array cannot be used. The command exits with status 1."""


class UsageError(ShmError):
    """An option or a configuration is wrong. The command exits with status 2."""


class DivergedError(ShmError):
    """An engine left the range of finite numbers. The command exits with status 1."""
