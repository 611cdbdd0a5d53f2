"""Whether a station needs attention today, and why."""

from collections.abc import Container
from dataclasses import dataclass

from inflowd.config.donor import is_only_borrowed
from inflowd.issuing.plant import days_at_risk
from inflowd.page.facts import Glance
from inflowd.page.language import Language
from inflowd_models.record.variables import DISCHARGE

# The most pressing first. Each is also a CSS class.
LEVELS = ("alarm", "missing", "care", "fine")


@dataclass(frozen=True)
class Concern:
    """`detail` is as it was stored, in English. `since` is a time in UTC."""

    level: str
    title: str
    advice: str = ""
    detail: str = ""
    since: str = ""


def alert_words(language: Language) -> dict[str, tuple[str, str]]:
    """A title and what to do, for each kind of alert."""
    say = language.say
    return {
        "threshold": (say("Threshold risk"), say("Follow the plant's procedure for it.")),
        "data_late": (say("Readings are late"), say("Check the gauge and its link.")),
        "sensor_frozen": (say("Sensor frozen"), say("Have the sensor checked.")),
        "level_jump": (
            say("Jump in the readings"),
            say("Ask whether the rating curve or the unit has changed."),
        ),
        "out_of_range": (
            say("Outside the season's range"),
            say("Confirm the reading. If it is real, the model has seen little like it."),
        ),
        "error_drift": (
            say("Errors have grown"),
            say("Allow a wider margin until the model is retrained."),
        ),
        "bias_drift": (
            say("Forecasts are biased"),
            say("Compare past forecasts with what happened, below."),
        ),
        "band_drift": (
            say("The band is not holding"),
            say("Allow a wider margin until the model is retrained."),
        ),
        "fallback": (say("On fallback"), say("The first-choice model did not run in full.")),
        "retraining_failed": (
            say("Retraining failed"),
            say("The earlier model still serves. See the log."),
        ),
        "model_outdated": (
            say("The model is out of date"),
            say("Its record has changed, so it needs retraining."),
        ),
        "model_pending": (
            say("A model awaits approval"),
            say("The earlier model serves until then."),
        ),
        "retraining_overdue": (say("Retraining is overdue"), say("Run “inflowd train”.")),
        "readings_withdrawn": (
            say("Readings were withdrawn"),
            say("Check that the source gives the right river."),
        ),
        "no_forecast": (
            say("The daily cycle failed"),
            say("This forecast may be out of date. See the log."),
        ),
    }


def concerns_of(glance: Glance, language: Language) -> list[Concern]:
    """The open alerts, and what is amiss but has no alert yet. The most pressing come first."""
    risks = _of_thresholds(glance, language)
    concerns = [*risks.values(), *_of_alerts(glance, risks, language)]
    concerns += _of_forecast(glance, language)
    for fetch in glance.fetches:
        if fetch.error:
            title = language.say("Source failed: {name}", name=fetch.source)
            concerns.append(Concern("care", title, detail=fetch.error))
    return sorted(concerns, key=lambda concern: LEVELS.index(concern.level))


def _of_thresholds(glance: Glance, language: Language) -> dict[str, Concern]:
    """Worded afresh from the stored chances, so that they can be read in either language."""
    since = {
        own["subject"]: own["opened_at"] for own in glance.alerts if own["kind"] == "threshold"
    }
    risks = {}
    for watch in glance.watches:
        if days := days_at_risk(watch.threshold, watch.rows):
            name, (title, advice) = watch.threshold.name, alert_words(language)["threshold"]
            risk = language.say(
                "The chance of crossing {flow} m³/s passes {limit} on {day}.",
                flow=language.amount(days[0]["flow"]),
                limit=language.limit(watch.threshold.alert_probability),
                day=language.date(days[0]["target_date"]),
            )
            risks[name] = Concern(
                "alarm", f"{title}: {name}", f"{risk} {advice}", since=since.get(name, "")
            )
    return risks


def _of_alerts(glance: Glance, worded: Container[str], language: Language) -> list[Concern]:
    concerns = []
    words = alert_words(language) if glance.alerts else {}
    for alert in glance.alerts:
        title, advice = words.get(alert["kind"], (alert["kind"], ""))
        is_threshold = alert["kind"] == "threshold"
        if is_threshold and alert["subject"] in worded:
            continue
        if subject := alert["subject"]:
            title += f": {subject if is_threshold else language.variable(subject)}"
        # The stored message has its own advice, for those who can read it.
        advice = "" if language.code == "en" else advice
        level = "alarm" if is_threshold else "care"
        concerns.append(Concern(level, title, advice, alert["message"], alert["opened_at"]))
    return concerns


def _of_forecast(glance: Glance, language: Language) -> list[Concern]:
    say = language.say
    if not glance.forecast:
        advice = say(
            "The daily cycle needs discharge readings. Run “inflowd check” to test the sources."
        )
        return [Concern("missing", say("No forecast yet"), advice)]
    concerns, alerted = [], {(alert["kind"], alert["subject"]) for alert in glance.alerts}
    if glance.days_behind:
        title = say("Out of date by {days}", days=language.days(glance.days_behind))
        advice = say("No newer forecast was issued. Check that the service is running.")
        concerns.append(Concern("missing", title, advice))
    if glance.late_days and ("data_late", DISCHARGE) not in alerted:
        title = say("Readings are {days} late", days=language.days(glance.late_days))
        concerns.append(Concern("care", title, say("The band has been widened to match.")))
    reasons = [reason for reason in glance.fallback_reasons if not is_only_borrowed(reason)]
    if reasons and ("fallback", "") not in alerted:
        concerns.append(Concern("care", *alert_words(language)["fallback"], reasons[0]))
    return concerns
