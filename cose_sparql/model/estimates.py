"""From the counts in a uniform sample to figures for a whole class."""

from dataclasses import dataclass
from math import sqrt

_Z_95 = 1.959964

Interval = tuple[float, float]


@dataclass(frozen=True)
class Scale:
    entities: int
    counted: int
    """Fewer than `entities` in a sample."""
    is_uniform: bool = True

    def up(self, n: int) -> int:
        return n if self.counted == self.entities else round(n * self.entities / self.counted)

    def interval(self, support: int) -> Interval | None:
        """Wilson's 95% interval for the confidence, corrected for drawing without replacement."""
        if self.counted == self.entities or not self.is_uniform:
            return None
        share, unseen = support / self.counted, self.entities - self.counted
        spread = _Z_95**2 * unseen / (self.counted * (self.entities - 1))
        middle = (share + spread / 2) / (1 + spread)
        reach = sqrt(spread * share * (1 - share) + spread**2 / 4) / (1 + spread)
        # What the sample holds is certain.
        least, most = support / self.entities, (support + unseen) / self.entities
        return min(share, max(least, middle - reach)), max(share, min(most, middle + reach))
