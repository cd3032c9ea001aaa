"""The certificate: a problem, a claim about its value, and the evidence."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import TypeAlias

from verifiedpep._check.evidence import Evidence
from verifiedpep._exact.graph import Exact
from verifiedpep._exact.real import Interval
from verifiedpep._files import PathLike, write_atomically
from verifiedpep._program.statement import Statement

Setting: TypeAlias = "Exact | str | list[Setting]"
"""The value of a parameter of a method: a number, a word, or a list."""


@dataclass(frozen=True)
class Origin:
    """The method of the catalogue that a problem was built from."""

    method: str
    parameters: dict[str, Setting]


@dataclass(frozen=True)
class Content:
    """What a certificate holds. `docs/certificate.md` specifies it as a file."""

    statement: Statement
    #: Evidence on the program of the necessary conditions.
    necessary: Evidence
    #: Evidence on the program of the sufficient conditions, where that is another one.
    sufficient: Evidence | None = None
    #: The coefficients that the sufficient program gives each span.
    steps: list[list[Exact]] = field(default_factory=list)
    claim: Interval = field(default_factory=lambda: Interval("-inf", "inf"))
    #: The digits that were asked for.
    digits: int = 20
    #: What the search had to say. It is shown, and proves nothing.
    remark: str = ""
    origin: Origin | None = None


class Certificate:
    """Everything that a third party needs to check a result. `vp.check` takes one."""

    def __init__(self, content: Content) -> None:
        self._content = content

    def to_json(self) -> str:
        """The text of the certificate's file."""
        from verifiedpep._check.writing import write_content

        return write_content(self._content)

    @classmethod
    def from_json(cls, text: str) -> Certificate:
        """Read a certificate, without checking it."""
        from verifiedpep._check.reading import read_content

        return cls(read_content(text, "The certificate"))

    def save(self, path: PathLike) -> None:
        """Write the certificate to a file, atomically."""
        write_atomically(path, self.to_json())

    @classmethod
    def load(cls, path: PathLike) -> Certificate:
        """Read a certificate from a file, without checking it."""
        from verifiedpep._check.reading import read_file

        return cls(read_file(path))

    def __reduce__(self) -> tuple[object, ...]:
        return Certificate.from_json, (self.to_json(),)

    def __repr__(self) -> str:
        return f"<Certificate claiming {self._content.claim}>"
