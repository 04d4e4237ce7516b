"""What tqdeim raises and warns of."""
import os
import sys
import warnings
from collections.abc import Iterable
from contextvars import ContextVar
from types import FrameType

_PACKAGE = os.path.dirname(__file__) + os.sep
STRICT = ContextVar("strict", default=False)  # within a call that has strict=True


class Error(ValueError):
    """Bad data or keywords. The message reads "what: why; what to do".

    A disk that fails raises OSError instead, and a system without memory MemoryError.
    """


class DataWarning(UserWarning):
    """A doubt about the data or the result, such as a gap that was filled."""


def warn_each(texts: Iterable[str]) -> None:
    """The warnings point to the user's line that called tqdeim."""
    for text in texts:
        if STRICT.get():
            raise Error(f"strict=True: {text}; mend that, or go on without strict=True")
        level = 1
        frame: FrameType | None = sys._getframe()
        while frame and (frame.f_code.co_filename.startswith(_PACKAGE)
                         or frame.f_globals.get("__name__") == "contextlib"):
            frame, level = frame.f_back, level + 1
        warnings.warn(text, DataWarning, stacklevel=level)
