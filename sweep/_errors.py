"""Failures that are explained in one message, without a traceback."""


class RunError(RuntimeError):
    """A run could not go on, through no fault in its input. What it finished is kept."""
