"""What a reader or writer tells the user without stopping."""

import warnings


class InputWarning(UserWarning):
    """Something in a file was left out or assumed."""


def notify(message: str) -> None:
    warnings.warn(message, InputWarning, stacklevel=2)
