"""What an audit finds."""

from dataclasses import dataclass, field

from cose_sparql.auditing.rules import Level
from cose_sparql.model.checks import Check
from cose_sparql.model.prefixes import short_hash
from cose_sparql.model.terms import Term
from cose_sparql.model.versions import Version


@dataclass(frozen=True)
class Subject:
    """What a finding is about. It stays the same for as long as the finding does."""

    rule: str
    target_class: str
    """Empty for a finding that is about no one class."""
    path: str | None = None
    inverse: bool = False
    aspects: tuple[str, ...] = ()
    """The value types, bounds or value constraints at issue."""
    new_name: str | None = None
    """After a rename, the IRI that the class or the property has now."""

    @property
    def id(self) -> str:
        # A property's rename is one finding, whichever of its classes is the largest today.
        cls = "" if self.rule == "property-renamed" else self.target_class
        about = self.path or "", "^" * self.inverse, self.new_name or ""
        return short_hash(self.rule, cls, *about, *self.aspects)


@dataclass(frozen=True, kw_only=True)
class Finding(Subject):
    level: Level
    fails: bool
    """Whether its level is `fail_on` or graver."""
    message: str
    entities: int
    """How many are concerned, or at least how many if `is_lower_bound`."""
    is_lower_bound: bool
    examples: tuple[Term, ...]
    query: str
    """SPARQL that lists those entities."""
    estimated: bool
    since: str
    """The name or number of the version in which an audit first saw it."""
    new: bool
    """Whether the audit before this one did not have it."""


@dataclass(frozen=True)
class Draft:
    """A finding, before the data is asked who is concerned."""

    subject: Subject
    sentence: str
    checks: tuple[Check, ...]
    """Those that the entities concerned fail."""
    entities: int = 0
    """As the counts show."""
    out_of: int | None = None
    """Set where the counts give only a lower bound. The sentence ends with the figure found."""
    is_counted: bool = False
    """Whether `entities` is the figure all the same."""
    estimated: bool = False
    needs_offenders: bool = False
    """Whether the counts leave it open that every entity conforms."""
    acceptable_amount: int | None = None
    """For a finding that no shape stands for: accepting it accepts up to so many."""
    examples: tuple[Term, ...] = ()
    query: str = ""
    """These two are for a finding without checks."""


@dataclass(frozen=True)
class Audited:
    """One audit of one source."""

    findings: tuple[Finding, ...] = field(repr=False)
    version: Version
    """The one that was audited."""
    baseline: str
    """The name or number of the version that was last accepted whole."""
    is_first: bool
    """Whether this audit set the baseline."""
    created: str

    @property
    def failed(self) -> bool:
        return any(finding.fails for finding in self.findings)
