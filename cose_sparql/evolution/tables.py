"""Code tables, and the bits that they spend on transactions."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from math import fsum, log2
from typing import NamedTuple

from cose_sparql.sources.transactions import Item, Transaction, Weighted


class Code(NamedTuple):
    pattern: Transaction
    usage: int
    """The resources whose cover uses the pattern."""
    support: int
    """The resources that have all of its items."""


class Size(NamedTuple):
    data: float
    """L(D|CT), in bits."""
    table: float
    """L(CT): for each pattern in use, its code and its items in the standard code."""


class _Encoding(NamedTuple):
    """What a cover's length depends on, whichever unseen items join the table."""

    codes: int
    familiarity: float
    """The sum of log2(usage + 1)."""
    unseen: Transaction


@dataclass(frozen=True)
class CodeTable:
    codes: tuple[Code, ...]
    """In cover order: longest first, then by support. Each item of the data is a singleton."""
    converged: bool = True

    @cached_property
    def supports(self) -> dict[Item, int]:
        return {min(code.pattern): code.support for code in self.codes if len(code.pattern) == 1}

    @property
    def size(self) -> Size:
        used = [code for code in self.codes if code.usage]
        usage, items = sum(code.usage for code in used), sum(self.supports.values())
        spelling = (log2(items / self.supports[item]) for code in used for item in code.pattern)
        return Size(
            fsum(code.usage * log2(usage / code.usage) for code in used),
            fsum(log2(usage / code.usage) for code in used) + fsum(spelling),
        )

    @property
    def standard(self) -> "CodeTable":
        """The table of singletons alone."""
        singletons = (code for code in self.codes if len(code.pattern) == 1)
        return CodeTable(tuple(code._replace(usage=code.support) for code in singletons))

    @property
    def compression_ratio(self) -> float:
        return sum(self.size) / plain if (plain := sum(self.standard.size)) else 1.0

    @cached_property
    def _by_rarest_item(self) -> dict[Item, list[int]]:
        places = defaultdict(list)
        for place, code in enumerate(self.codes):
            places[min(code.pattern, key=self.supports.__getitem__)].append(place)
        return places

    def cover(self, transaction: Transaction) -> list[Code]:
        """An item that the table has not seen joins it as a singleton."""
        left, used, index = set(transaction), [], self._by_rarest_item
        for place in sorted(place for item in left for place in index.get(item, ())):
            if (code := self.codes[place]).pattern <= left:
                used.append(code)
                left -= code.pattern
                if not left:
                    break
        return used + [Code(frozenset([item]), 0, 0) for item in sorted(left)]

    @cached_property
    def _encodings(self) -> dict[Transaction, _Encoding]:
        return {}

    def _encoding(self, transaction: Transaction) -> _Encoding:
        if transaction not in self._encodings:
            cover = self.cover(transaction)
            self._encodings[transaction] = _Encoding(
                len(cover),
                fsum(log2(code.usage + 1) for code in cover),
                frozenset().union(*(code.pattern for code in cover if not code.support)),
            )
        return self._encodings[transaction]

    @cached_property
    def _smoothed_usage(self) -> int:
        return sum(code.usage + 1 for code in self.codes)

    def bits(self, data: Weighted, alongside: Iterable[Transaction] = ()) -> float:
        """L(data|CT) with Laplace smoothing. The unseen items `alongside` join the table too."""
        unseen = set().union(*(self._encoding(one).unseen for one in (*data, *alongside)))
        rarest = log2(self._smoothed_usage + len(unseen))
        encodings = ((self._encoding(one), weight) for one, weight in data.items())
        return fsum(weight * (one.codes * rarest - one.familiarity) for one, weight in encodings)
