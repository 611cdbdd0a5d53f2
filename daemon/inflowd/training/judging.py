"""Whether a challenger may replace the champion, and why. Nothing here changes anything."""

from collections.abc import Collection
from dataclasses import dataclass, replace
from datetime import date

from inflowd.config import Config, Station
from inflowd.store.database import Connection
from inflowd.store.models import active_version, bundle_folder, sound_bundle
from inflowd.store.months import station_months
from inflowd.store.readings import load_record
from inflowd.store.trainings import versions_fitted_here
from inflowd_models.evaluation.contest import Contest, contest, relative_loss
from inflowd_models.forecast.bundle import BadBundle, Bundle
from inflowd_models.forecast.misfit import (
    Misfit,
    is_another_size,
    monthly_revision_of,
    outgrows,
    revision_of,
)
from inflowd_models.maths.arrays import day_number, to_date
from inflowd_models.record.inputs import Rules
from inflowd_models.record.record import Record

# How `training.convert` begins its reason for leaving a network out.
PARITY_FAULT = "its TFLite output differs"
NO_TRIAL = "Too few days are new to both for a trial"


@dataclass(frozen=True)
class Champion:
    """The version in service. `bundle` is None if it is damaged, and `fault` then says how.

    `revision` says how the readings that it was fitted on have changed, if they much have.
    """

    version: str
    trained_through: int
    bundle: Bundle | None
    fault: str | None = None
    revision: Misfit | None = None


@dataclass(frozen=True)
class Verdict:
    """`decision` is promoted, refused, pending, historic, unchanged or rolled_back."""

    decision: str
    reason: str
    contest: Contest | None = None


def champion_of(connection: Connection, config: Config, station: Station) -> Champion | None:
    row = active_version(connection, station.id)
    if row is None:
        return None
    version, through = row["version"], day_number(date.fromisoformat(row["trained_through"]))
    try:
        bundle = sound_bundle(bundle_folder(config.state, station.id, version))
    except BadBundle as fault:
        return Champion(version, through, None, str(fault))
    record = load_record(connection, station)
    is_fitted_here = version in versions_fitted_here(connection, station.id)
    if record is None:
        return Champion(version, through, bundle)
    revision = revision_of(bundle, record, is_fitted_here) or monthly_revision_of(
        bundle, station_months(connection, station.id, record), is_fitted_here
    )
    return Champion(version, through, bundle, revision=revision)


def shortcoming(champion: Champion, rules: Rules, names: Collection[str]) -> str | None:
    """Why the champion has no claim against a bundle of `names` fitted on today's record."""
    bundle = champion.bundle
    if bundle is None:
        return f"is damaged ({champion.fault})"
    if champion.revision:
        return champion.revision.reason
    if len(bundle.ranking) < rules.horizon:
        return f"sees only {len(bundle.ranking)} of the {rules.horizon} days ahead"
    for name in rules.chain:
        if name in names and name not in bundle.models and name not in bundle.skipped:
            return f"lacks {name}, which the chain names"
    return None


def judge(
    challenger: Bundle,
    champion: Champion | None,
    record: Record | None,
    config: Config,
    station: Station,
) -> Verdict:
    if champion and champion.version == challenger.version:
        mended = " Its damaged files were written afresh." if champion.fault else ""
        return Verdict("unchanged", f"It is the same as the version in service.{mended}")
    verdict = _on_merit(challenger, champion, record, config, config.rules(station))
    if verdict.decision == "promoted" and config.training.require_approval:
        return replace(verdict, decision="pending")
    return verdict


def _on_merit(
    challenger: Bundle,
    champion: Champion | None,
    record: Record | None,
    config: Config,
    rules: Rules,
) -> Verdict:
    if record and (misfit := revision_of(challenger, record, False)) and misfit.is_unfit:
        return Verdict("refused", "It was fitted on other readings than this station has.")
    if champion is None:
        return Verdict("promoted", "The station had no model in service.")
    monthly = challenger.outlook.skipped if challenger.outlook else {}
    for name, why in (challenger.skipped | monthly).items():
        if why.startswith(PARITY_FAULT):
            return Verdict("refused", f"Its {name} failed the parity check: {why}.")
    if len(challenger.ranking) < rules.horizon:
        sees = f"{len(challenger.ranking)} of the {rules.horizon}"
        return Verdict("refused", f"It sees only {sees} days ahead.")
    if fault := shortcoming(champion, rules, challenger.models):
        return Verdict("promoted", f"The version in service, {champion.version}, {fault}.")
    assert champion.bundle is not None
    if outgrows(challenger.reading_count, champion.bundle):
        return _on_a_longer_record(challenger, champion.bundle)
    held = record and contest(
        challenger, champion.bundle, record, rules, config.training.trial_days
    )
    if not held:
        return _by_cross_validation(challenger, champion.bundle, config, rules)
    new, old = held.challenger, held.champion
    reason = (
        f"From {to_date(held.first_day)} to {to_date(held.last_day)}, which neither was fitted "
        f"on, its pinball loss was {new:,.4g} m³/s against {old:,.4g} for {champion.version}: "
        f"{_difference(new, old, config)}."
    )
    return Verdict(_decision(new, old, config), reason, held)


def _on_a_longer_record(challenger: Bundle, champion: Bundle) -> Verdict:
    """The scores of so different records do not compare, and the longer wins unless it is bad."""
    reason = (
        f"It was fitted on {challenger.reading_count:,} days, against "
        f"{champion.reading_count:,} for {champion.version}"
    )
    if is_another_size(challenger, champion):
        advice = "Look for another unit or river among them"
        return Verdict("refused", f"{reason}, but the added days differ tenfold. {advice}.")
    return Verdict("promoted", f"{reason}.")


def _by_cross_validation(
    challenger: Bundle, champion: Bundle, config: Config, rules: Rules
) -> Verdict:
    """For a second training on much the same readings, which leaves no days for a trial."""
    opening = f"{NO_TRIAL}. In cross-validation"
    # On spoilt readings damped anomaly is as bad as everything else, and hides the harm.
    new, old = (1 - relative_loss(own, rules, "climatology") for own in (challenger, champion))
    if new < old / 2 - config.training.tolerance:
        figures = f"{new:.2f}, against {old:.2f} for {champion.version}"
        return Verdict("refused", f"{opening} its skill over climatology is {figures}.")
    new, old = relative_loss(challenger, rules), relative_loss(champion, rules)
    reason = (
        f"{opening} its loss is {new:.3f} of damped_anomaly's, against {old:.3f} for "
        f"{champion.version}: {_difference(new, old, config)}."
    )
    counts = challenger.reading_count, champion.reading_count
    if max(counts) > 1.25 * min(counts):
        sizes = f"{counts[0]:,} days against {counts[1]:,}"
        reason += f" Their records differ ({sizes}), so the two figures compare only roughly."
    return Verdict(_decision(new, old, config), reason)


def _decision(new: float, old: float, config: Config) -> str:
    return "promoted" if new <= old * (1 + config.training.tolerance) + 1e-9 else "refused"


def _difference(new: float, old: float, config: Config) -> str:
    change, tolerance = (new + 1e-12) / (old + 1e-12) - 1, config.training.tolerance
    if change <= 0:
        return f"{abs(change):.1%} lower"
    side = "within" if change <= tolerance else "beyond"
    return f"{change:.1%} higher, {side} the {100 * tolerance:g}% that counts as a tie"
