"""The exceptions and the warning that fracsym raises."""


class FracsymError(Exception):
    """Root of every error that fracsym raises on purpose.

    >>> import fracsym as fs
    >>> try:
    ...     fs.tf("1/(s + 1")
    ... except fs.FracsymError as error:
    ...     print(type(error).__name__)
    InputError
    """


class InputError(FracsymError, ValueError):
    """An argument is malformed, ambiguous or outside the function's domain.

    >>> import fracsym as fs
    >>> fs.tf("s^1/2")
    Traceback (most recent call last):
    fracsym.errors.InputError: ...
    """


class NoClosedFormError(FracsymError):
    """The result exists, but fracsym cannot write it as a formula.

    >>> import fracsym as fs
    >>> fs.step_formula(fs.feedback("exp(-s)/s^0.5"))
    Traceback (most recent call last):
    fracsym.errors.NoClosedFormError: ... use step_response
    """


class UndecidedError(FracsymError):
    """Neither answer to a yes-or-no question could be proved.

    >>> import fracsym as fs
    >>> fs.is_stable("1/(s + 1 + s exp(-s))")
    Traceback (most recent call last):
    fracsym.errors.UndecidedError: ...
    """


class LimitError(FracsymError):
    """The request is past a documented limit of size or precision.

    >>> import fracsym as fs
    >>> fs.tf("s^(10^10^10)")
    Traceback (most recent call last):
    fracsym.errors.LimitError: ...
    """


class AccuracyWarning(UserWarning):
    """A result is returned with less than its documented accuracy.

    >>> import warnings, fracsym as fs
    >>> with warnings.catch_warnings(action="error", category=fs.AccuracyWarning):
    ...     fs.discretize("s^0.5", 0.1, "simpson", expansion="maclaurin", n=9)
    Traceback (most recent call last):
    fracsym.errors.AccuracyWarning: ...
    """
