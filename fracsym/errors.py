"""The exceptions and the warning that fracsym raises."""


class FracsymError(Exception):
    """Root of every error that fracsym raises on purpose."""


class InputError(FracsymError, ValueError):
    """An argument is malformed, ambiguous or outside the function's domain."""


class NoClosedFormError(FracsymError):
    """The result exists, but fracsym cannot write it as a formula."""


class UndecidedError(FracsymError):
    """Neither answer to a yes-or-no question could be proved."""


class LimitError(FracsymError):
    """The request is past a documented limit of size or precision."""


class AccuracyWarning(UserWarning):
    """A result is returned with less than its documented accuracy."""
