"""The results of a validation."""

from dataclasses import dataclass

from cose_sparql.model.terms import Term


@dataclass(frozen=True)
class Violation:
    """A `sh:ValidationResult`. Each term is its N-Triples text."""

    focus: Term
    path: str | None
    """In Turtle: an IRI, or a path such as `[ sh:inversePath <…> ]`."""
    value: Term | None
    component: str
    """The constraint component's IRI."""
    shape: Term
    severity: str
    message: str

    @property
    def order(self) -> tuple[str, ...]:
        return self.focus, self.path or "", self.component, self.value or "", self.shape


@dataclass(frozen=True, order=True)
class Unchecked:
    """Something in the shapes that no result speaks for."""

    shape: Term
    reason: str
