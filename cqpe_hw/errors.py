"""The errors that users see. Each message gives the cause and the remedy."""

from cqpe_hw.wording import worded


class CqpeError(Exception):
    """Base of every error that is reported without a traceback."""

    exit_status = 1

    def __init__(self, *args: object) -> None:
        super().__init__(*(worded(one) if isinstance(one, str) else one for one in args))


class InputError(CqpeError, ValueError):
    """A file, key or argument is wrong. Nothing was spent or lost."""

    exit_status = 2


class RunError(CqpeError):
    """The run cannot go on for now. All that was measured is stored, and it can be resumed."""
