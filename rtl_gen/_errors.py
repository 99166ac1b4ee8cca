"""The errors that users see. Each message names the cause and the cure."""


class RtlGenError(Exception):
    """Base of every error that rtl-gen raises on purpose."""

    exit_status = 1


class InputError(RtlGenError, ValueError):
    """A specification, file or argument is wrong."""

    exit_status = 2


class MissingToolError(RtlGenError):
    """An external program or an optional package is not installed."""

    exit_status = 2


class RequirementError(RtlGenError):
    """The input is well formed, but nothing was found that meets it."""


class CheckError(RtlGenError):
    """Verification or synthesis failed."""
