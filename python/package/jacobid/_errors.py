"""What can go wrong. The messages are those of the command line."""

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from ._report import Report


class Error(Exception):
    """The base of every exception that jacobid raises."""


class SettingError(Error, ValueError):
    """A setting or an argument is unknown, out of range, or at odds with another."""


class DataError(Error, ValueError):
    """The data cannot be understood, or does not allow the job."""


class FileError(Error, OSError):
    """A file cannot be read or written."""


class PolicyError(Error):
    """Your policy gave an invalid order, or raised the exception that is this one's `__cause__`."""


class InternalError(Error, RuntimeError):
    """A fault in jacobid itself."""


class Alert(UserWarning):
    """Something bears on this result and needs a look. With `strict=True` it is raised."""

    code: str | None = None
    """Its code, such as `meter-stuck`, if it is one alert of a step. A report has the codes in its table `alerts`."""
    report: "Report | None" = None
    """The run's complete results, if this was raised."""
