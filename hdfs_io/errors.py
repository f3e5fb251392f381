"""What reading and writing can raise, beside OSError."""


class InputError(ValueError):
    """The arguments or the input are wrong. The message names the place, the cause and the cure."""


class NamesFound(Exception):
    """An input read as having integer ids holds a name: every split must be read again, as names."""
