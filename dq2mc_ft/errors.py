"""The errors that the command line turns into one message and exit status 2."""


class InputError(ValueError):
    """Bad input. The message names the field, the value and the remedy."""


class TooLargeError(InputError):
    """A job refused before it starts. The message gives its size and a way forward."""
