"""Events, and the clocks of their grace periods."""

from tests.naive.dates import DAY


class Watch:
    """Follows one event. Whether it stands is kept among the figures, where formulas read it."""

    def __init__(self, event, figures):
        self.event = event
        self.figures = figures
        self.changes = []
        self.holds = [False] * len(event.limbs)  # As last tested. A limb with grace holds once its clock has run out.
        self.last_day_of_grace = {}  # By the limb's position.

    def is_met(self):
        return all(self.holds) if self.event.needs == "all" else any(self.holds)

    def set(self, stands, day):
        if stands != self.figures[self.event.name]:
            self.figures[self.event.name] = stands
            self.changes.append((day, self.event.name, "tripped" if stands else "cured"))

    def test(self, now, day):
        for position, limb in enumerate(self.event.limbs):
            if not limb.grace:
                self.holds[position] = limb.condition.value(now)
        if self.is_met():
            self.set(True, day)
        elif self.event.curable or (self.event.cured_when and self.event.cured_when.value(now)):
            self.set(False, day)

    def start_or_stop_clocks(self, now, day):
        for position, limb in enumerate(self.event.limbs):
            if not limb.grace:
                continue
            if limb.condition.value(now):
                self.last_day_of_grace.setdefault(position, limb.grace.away_from(day, DAY))
            else:
                self.last_day_of_grace.pop(position, None)
                self.holds[position] = False

    def run_out_clocks(self, before):
        for position in sorted(self.last_day_of_grace, key=self.last_day_of_grace.get):
            last_day = self.last_day_of_grace[position]
            if last_day >= before or self.holds[position]:
                continue
            self.holds[position] = True
            waits = self.event.needs_limbs_with_and_without_grace() and self.event.tested != "after distribution"
            if self.is_met() and not waits:
                self.set(True, last_day)
