"""The record that every assumption, note and doubt is."""

from __future__ import annotations

from typing import Literal, Self, TypeAlias

#: A result holds only if its assumptions do. A doubt is a cause to distrust it, and in Python also a warning.
#: A note explains it. A convention says what the question was taken to mean, and names the question itself.
Kind: TypeAlias = Literal["assumption", "doubt", "note", "convention"]


class Remark(str):
    """A sentence beside a result. Users see plain text; lpbound sorts remarks by `kind`, and never reads them."""

    kind: Kind

    def __new__(cls, text: str, kind: Kind = "note") -> Self:
        remark = super().__new__(cls, text)
        remark.kind = kind
        return remark


def assumption(text: str) -> Remark:
    return Remark(text, "assumption")


def doubt(text: str) -> Remark:
    return Remark(text, "doubt")


def note(text: str) -> Remark:
    return Remark(text, "note")
