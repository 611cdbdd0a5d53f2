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
    effect = say("made no clear difference")
    if gain.low > 0 or gain.high < 0:
        effect = say("helped") if gain.low > 0 else say("did harm")
    return say(
        "The second series ({names}) {effect}: skill {skill} against withholding it.",
        names=say(" and ").join(names),
        effect=effect,
        skill=skill_text(gain, language),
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
