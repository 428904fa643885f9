"""An unexpected error in one line, since no log may hold a traceback or a secret."""

import re
import traceback

_SECRETS = (
    (re.compile(r"(://[^:/@\s]*:)\S*@"), r"\1***@"),
    (re.compile(r"(password=)[^\s&]+"), r"\1***"),
    (re.compile(r"\b(slk_|whsec_)[\w+/=]+"), r"\1***"),
)


def fault(error: BaseException) -> str:
    """Its type, its first line, and the module and line that raised it."""
    frames = list(traceback.walk_tb(error.__traceback__))
    place = f" at {frames[-1][0].f_globals.get('__name__')}:{frames[-1][1]}" if frames else ""
    first_line = next(iter(str(error).splitlines()), "")
    return f"{type(error).__name__}{place}: {redacted(first_line)[:300]}"


def redacted(text: str) -> str:
    """Without passwords in URLs, API keys or signing secrets."""
    for pattern, replacement in _SECRETS:
        text = pattern.sub(replacement, text)
    return text
