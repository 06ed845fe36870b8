"""The one error that means "the input is wrong", whichever package finds it."""


class InputError(ValueError):
    """Bad input. The message names the key, the value and what would work."""
