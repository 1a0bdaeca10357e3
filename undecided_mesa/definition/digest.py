"""A digest of code, and of every value and function that it reaches.

Comments, layout and docstrings do not count. Another minor version of Python gives another digest.

A digest has one part or two, joined by a hyphen. The first covers what version 0.1 could see, and
must never change, since saved folders hold it. The second covers the rest, if there is any. Where
we cannot see all that an object holds, it is random, so that the digest equals no other.
"""

import hashlib
import re
import uuid
from collections.abc import Collection

from undecided_mesa.core.errors import warn
from undecided_mesa.definition.describer import Describer

_UNSEEN = "unseen"


class FirstPart(str):
    """A digest that version 0.1 saved, which lacks any second part."""


def digest_of(
    value: object, own_packages: Collection[str] = (), lists_as_arrays: bool = False
) -> str:
    """Libraries' functions and classes count by name alone, except those of `own_packages`.

    `lists_as_arrays` is for pair rules, whose lists version 0.1 turned into arrays.
    """
    describer = Describer(own_packages, lists_as_arrays)
    first = _hashed(describer.text(value))
    rest = describer.text_of_the_rest()
    if describer.unseen:
        return f"{first}-{_UNSEEN}:{describer.unseen}:{uuid.uuid4().hex[:16]}"
    return f"{first}-{_hashed(rest)}" if rest else first


def _hashed(text: str) -> str:
    return hashlib.sha256(text.encode(errors="replace")).hexdigest()[:16]


def is_same(saved: str, now: str | None) -> bool:
    if saved == now:
        return True
    if not (isinstance(saved, FirstPart) and saved == str(now).partition("-")[0]):
        return False
    warn(
        "This result has no record of what some of your objects hold, or of the modules and "
        "special methods that your code reaches, as version 0.1 kept none. They are taken to "
        "be unchanged. If you have changed them, run the experiment anew."
    )
    return True


def why_unseen(*holders: object) -> str | None:
    """Find a digest that equals no other, and say why in words that follow its owner's name."""
    found = re.search(f"-{_UNSEEN}:([^:]+):", str(holders))
    return found and (
        f"rests on {found[1]}, which we cannot see into, so we cannot tell whether it has "
        "changed (numbers, arrays, tables and functions can be compared)"
    )


def why_different(*digests: str | None) -> str:
    return why_unseen(*digests) or (
        "has changed, in its code or in a function or a value that it reads (or it ran under "
        "another version of Python)"
    )
