"""A hindcast's conclusions, in the same words on the terminal, in Python and in the report."""

import math

from inflowd.page.language import UNKNOWN, Language
from inflowd_models.evaluation.hindcast import Hindcast
from inflowd_models.evaluation.scoring import Evaluation, Skill
from inflowd_models.record.variables import DISCHARGE


def skill_text(skill: Skill, language: Language) -> str:
    value, low, high = (
        language.marked(f"{own:+z.2f}") if math.isfinite(own) else UNKNOWN
        for own in (skill.value, skill.low, skill.high)
    )
    between = ";" if language.has_decimal_comma else ","
    return f"{value} [{low}{between} {high}]" if skill.low <= skill.high else value


def second_series_verdict(made: Hindcast, evaluation: Evaluation, language: Language) -> str:
    say, gain = language.say, evaluation.second_series
    if gain is None:
        return say(
            "There is no second series, such as turbidity or rainfall, to help the forecast."
        )
    names = [name for name in made.record.values if name != DISCHARGE]
    if language.code != "en":
        names = [language.variable(name) for name in names]
    if len(names) > 2:
        return say(
            "The {count} other series together: skill {skill} against withholding them.",
            count=len(names),
            skill=skill_text(gain, language),
        )
    return say(
        "The second series ({names}) {effect}: skill {skill} against withholding it.",
        names=say(" and ").join(names),
        effect=_effect(gain, language),
        skill=skill_text(gain, language),
    )


def worth_rows(made: Hindcast, evaluation: Evaluation, language: Language) -> list[tuple[str, ...]]:
    """For each series and outside forecast: its name, its effect, its delay and its skill."""
    say, record = language.say, made.record
    names = {
        f"forecasts of {own.series} from {own.source}": say(
            "forecasts of {series} from {source}",
            series=language.variable(own.series),
            source=own.source,
        )
        for own in record.runs
    } | {name: language.variable(name) for name in record.values}
    return [
        (
            name if language.code == "en" else names[name],
            _effect(gain, language),
            language.days(record.delays[name]) if name in record.delays else "",
            skill_text(gain, language),
        )
        for name, gain in sorted(
            evaluation.worth.items(), key=lambda pair: (math.isnan(pair[1].value), -pair[1].value)
        )
    ]


def _effect(gain: Skill, language: Language) -> str:
    if math.isnan(gain.value):
        return language.say("has no day in the test period")
    # An interval may exclude zero and still hold nothing that would show in two decimals.
    if abs(gain.value) >= 0.005 and (gain.low > 0 or gain.high < 0):
        return language.say("helped") if gain.low > 0 else language.say("did harm")
    return language.say("made no clear difference")


def agency_verdict(evaluation: Evaluation, language: Language) -> str:
    if evaluation.against_agency is None:
        return ""
    return language.say(
        "Against the outside flow forecast, on its days and leads: skill {skill}.",
        skill=skill_text(evaluation.against_agency, language),
    )


def verdict(evaluation: Evaluation, language: Language) -> str:
    say, lead = language.say, evaluation.beats_climatology_to
    if evaluation.official["skill_climatology_low"].isna().all():
        return say("The record is too short to say how far the forecast beats climatology.")
    if lead == 0:
        return say("The forecast does not clearly beat climatology at any lead on this river.")
    days = language.days(lead)
    if lead == len(evaluation.official):
        return say("The forecast beats climatology at every lead, up to {days} ahead.", days=days)
    return say(
        "The forecast beats climatology up to {days} ahead; beyond that, "
        "expect no more of it than the usual flow for the season.",
        days=days,
    )
