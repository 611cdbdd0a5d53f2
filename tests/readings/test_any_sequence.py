"""Any run of fetches, imports, corrections, undos and config changes, beside a plain model."""

import random
from collections import defaultdict
from dataclasses import dataclass, field
from datetime import date, timedelta

import pandas as pd
import pytest

from inflowd.cli import changes, readings
from support.plant import morning_after

LAST = date(2020, 10, 1)
DAYS = [LAST - timedelta(back) for back in range(39, -1, -1)]
SOURCE = '[[stations.sources]]\nkind = "file"\nname = "{}"\npath = "{}.csv"\n'
FORECAST = "SELECT q05, q50, q95, data_through FROM latest_forecast"


@dataclass
class Change:
    kind: str
    values: dict
    moment: int
    source: str | None = None
    stands: bool = True


@dataclass
class Model:
    """The rules of docs/guides/corrections.md, a day at a time.

    Nothing is ever rewritten: `said` keeps each source's every word on a day, with its moment and
    any refetch that brought it, and to undo a change is only to mark it.
    """

    order: list = field(default_factory=lambda: ["a", "b"])
    said: dict = field(default_factory=lambda: defaultdict(list))
    log: list = field(default_factory=list)

    def last_word(self, source, day):
        words = [own for own in self.said[source, day] if own[2] is None or own[2].stands]
        return words[-1] if words else (None,)

    def hear(self, source, values, moment, refetch=None):
        for day, value in values.items():
            refused = [own[0] for own in self.said[source, day] if own[2] and not own[2].stands]
            if value not in (self.last_word(source, day)[0], *refused):
                self.said[source, day].append((value, moment, refetch))

    def standing(self, day, *kinds):
        return [own for own in self.log if own.stands and own.kind in kinds and day in own.values]

    def received(self, day):
        excluded = [own.source for own in self.standing(day, "exclude source")]
        names = [name for name in dict.fromkeys([*self.order, "a", "b"]) if name not in excluded]
        banned = [self.last_word(name, day)[0] for name in excluded if name not in self.order]
        said = [self.last_word(name, day) for name in names]
        said = [own for own in said if own[0] not in (None, *banned)]
        moment = min((own[1] for own in said if own[0] == said[0][0]), default=-1)
        imports = self.standing(day, "import")
        if imports and imports[-1].moment >= moment:
            return imports[-1].values[day]
        return said[0][0] if said else None

    def record(self):
        values = {}
        for day in DAYS:
            words = self.standing(day, "set", "exclude", "confirm")
            values[day] = words[-1].values[day] if words else self.received(day)
        return {day: value for day, value in values.items() if value is not None}


class Run:
    """Each step is done to the plant and to the model."""

    def __init__(self, plant, seed, monkeypatch):
        self.plant, self.chance, self.model = plant, random.Random(seed), Model()
        self.moment = 0
        for module in (changes, readings):
            monkeypatch.setattr(module, "system_clock", self.now)
        self.first = {name: self.values(DAYS) for name in "ab"}
        self.files, self.paths = dict(self.first), {"a": "a", "b": "b"}
        self.fetch()

    def now(self):
        return morning_after(LAST) + timedelta(seconds=self.moment)

    def days(self):
        start = self.chance.randrange(len(DAYS))
        return DAYS[start : start + self.chance.randint(1, 12)]

    def values(self, days):
        return {day: 100.0 + day.day + self.chance.randrange(3) for day in days}

    def write(self, name, values):
        frame = pd.DataFrame({"discharge": values}, dtype=float).rename_axis("date")
        self.plant.gauge(frame, f"{name}.csv")

    def do(self, change, *line):
        result = self.plant.command(*line)
        assert result.status == 0, result.err
        if "nothing changed" not in result.out:
            self.model.log.append(change)

    def configure(self, paths):
        sources = "".join(SOURCE.format(name, paths[name]) for name in self.model.order)
        self.plant.configure(stations=f'[[stations]]\nid = "river"\n{sources}')

    def fetch(self):
        self.configure(self.paths)
        for name in self.model.order:
            self.write(self.paths[name], self.files[name])
            self.model.hear(name, self.files[name], self.moment)
        assert self.plant.fetch(LAST, self.now()) == []

    def revise(self):
        """A source revises some days, empties others, and may forget its oldest."""
        name = self.chance.choice("ab")
        kept = DAYS[self.chance.choice([0, 10]) :]
        news = self.values(self.days()) | dict.fromkeys(self.days()[:2]) | self.values(kept[:1])
        self.files[name] = {day: (self.first[name] | news)[day] for day in kept}
        self.fetch()

    def reconfigure(self):
        self.model.order = list(self.chance.choice(["ab", "ba", "a", "b"]))
        self.paths["a"] = self.chance.choice(["a", "moved"])
        self.fetch()

    def mistake(self):
        """A path leads to another river for one fetch, which in the end changes nothing."""
        self.model.order = ["a", "b"]
        self.fetch()
        self.write("wrong", {day: 900.0 + day.day for day in DAYS[5:]})
        self.configure(self.paths | {"a": "wrong"})
        self.plant.fetch(LAST, self.now())
        assert self.plant.column("SELECT min(value) FROM readings WHERE source = 'a'") > [900]
        kinds = ("withdraw", "withdraw", "undo")
        self.model.log += [Change(kind, {}, self.moment, stands=False) for kind in kinds]
        self.fetch()

    def bring(self, values=None):
        values = values or self.values(self.days())
        self.write("new", values)
        self.do(Change("import", values, self.moment), "import", self.plant.folder / "new.csv")

    def set(self):
        day, value = self.chance.choice(DAYS), self.chance.choice([110.0, 125.0])
        self.do(Change("set", {day: value}, self.moment), "readings", "set", day, value)

    def exclude(self):
        days, source = self.days()[:5], self.chance.choice([None, "a", "b"])
        change = Change("exclude source" if source else "exclude", dict.fromkeys(days), 0, source)
        flags = ("--source", source) if source else ()
        self.do(change, "readings", "exclude", "--from", days[0], "--to", days[-1], *flags)

    def confirm(self):
        """A steady fortnight is imported, and what is flagged of it is said to be real."""
        self.bring(dict.fromkeys(DAYS[-14:], 140.0))
        query = "SELECT date FROM quality_marks WHERE flag IS NOT NULL"
        if flagged := [date.fromisoformat(day) for day in self.plant.column(query)]:
            change = Change("confirm", {day: self.model.record()[day] for day in flagged}, 0)
            self.do(change, "readings", "confirm", "--from", DAYS[0], "--to", LAST)

    def refetch(self, days=None):
        """The source goes on giving the new values, until it next revises."""
        name, days = self.model.order[0], days or self.days()
        news = {day: 100.0 + day.day + self.moment / 64 for day in days}
        self.files[name] = dict(sorted((self.files[name] | news).items()))
        self.write(self.paths[name], self.files[name])
        change = Change("refetch", {}, self.moment, name)
        self.model.hear(name, news, self.moment, change)
        self.do(
            change, "readings", "refetch", "--from", days[0], "--to", days[-1], "--source", name
        )

    def undo(self, number=None):
        if numbers := [place for place, own in enumerate(self.model.log, 1) if own.stands]:
            number = number or self.chance.choice(numbers)
            self.model.log[number - 1].stands = False
            self.do(Change("undo", {}, 0, stands=False), "readings", "undo", number)

    def regret(self):
        """Two refetches of the same days are undone, while the source holds to the second."""
        first = len(self.model.log) + 1
        for _ in range(2):
            self.step(lambda: self.refetch(DAYS[10:25]))
        for number in (first, first + 1):
            self.step(lambda number=number: self.undo(number))
        self.fetch()

    def step(self, action):
        self.moment += 1
        action()
        stored = self.plant.readings().get("discharge", {})
        assert {day.date(): own for day, own in stored.items()} == self.model.record(), action


@pytest.mark.parametrize("seed", range(3))
def test_the_record_follows_the_rules_and_undoing_everything_restores_the_forecast(
    plant, seed, monkeypatch
):
    run = Run(plant, seed, monkeypatch)
    plant.cycle(LAST, run.now())
    first = plant.query(FORECAST)
    actions = [run.revise, run.reconfigure, run.bring, run.set, run.exclude, run.undo]
    actions = [*actions * 4, run.refetch, run.refetch, run.regret, run.confirm, run.mistake]
    for action in run.chance.sample(actions, len(actions)):
        run.step(action)
    plant.cycle(LAST, run.now())
    assert plant.query(FORECAST) != first
    while any(change.stands for change in run.model.log):
        run.step(run.undo)
    run.step(run.fetch)
    run.files, run.model.order = run.first, ["a", "b"]
    run.step(run.fetch)
    plant.cycle(LAST, run.now())
    assert plant.query(FORECAST) == first
