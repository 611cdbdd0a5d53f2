"""The metrics that are read from the database, by name, and how a sample is written."""

from dataclasses import dataclass

SCORE_LABELS = ("station", "origin", "model", "lead_days")
PERIOD_LABELS = ("station", "period", "statistic")
PERIOD_SCORE_LABELS = ("station", "origin", "period")


@dataclass(frozen=True)
class Family:
    name: str
    meaning: str
    labels: tuple[str, ...] = ("station",)

    @property
    def heading(self) -> str:
        kind = "counter" if self.name.endswith("_total") else "gauge"
        return f"# HELP inflowd_{self.name} {self.meaning}\n# TYPE inflowd_{self.name} {kind}\n"


def labelled(**labels: object) -> str:
    """By hand, so that lines can be kept from one scrape to the next.

    On 20 stations' 8,000 samples, prometheus-client's `generate_latest` alone takes 51 ms of CPU,
    and a whole scrape as written here 11 ms.
    """
    return ",".join(f'{name}="{_escaped(str(value))}"' for name, value in labels.items())


def _escaped(text: str) -> str:
    return text.replace("\\", r"\\").replace('"', r"\"").replace("\n", r"\n")


FAMILIES = (
    Family(
        "database_up",
        "1 if the database could be read for this scrape, and the daemon can use it.",
        (),
    ),
    Family("database_size_bytes", "The size of the database.", ()),
    Family("disk_free_bytes", "The space left where the database is.", ()),
    Family("webhook_queued_events", "Alert events that the webhook has not taken yet.", ()),
    Family(
        "forecast_cubic_meters_per_second",
        "The newest official forecast. Percentile 50 is the forecast, 5 and 95 its band.",
        ("station", "lead_days", "percentile"),
    ),
    Family(
        "threshold_probability_ratio",
        "The highest chance of being past the threshold on any one day up to this lead.",
        ("station", "threshold", "lead_days"),
    ),
    Family(
        "threshold_any_day_probability_ratio",
        "The chance of crossing the threshold at all, on any day up to this lead.",
        ("station", "threshold", "lead_days"),
    ),
    Family("period_cubic_meters_per_second", "A week's or a month's mean flow.", PERIOD_LABELS),
    Family("period_volume_hm3", "Its water, in millions of cubic meters.", PERIOD_LABELS),
    Family("period_energy_mwh", "Its energy, through the power curve.", PERIOD_LABELS),
    Family("period_verified_pairs", "Periods verified in the last year.", PERIOD_SCORE_LABELS),
    Family(
        "period_bias_ratio", "Their expected water over what came, less 1.", PERIOD_SCORE_LABELS
    ),
    Family("period_coverage_ratio", "Their share inside the 90% band.", PERIOD_SCORE_LABELS),
    Family("fallback", "1 if the official forecast is not the first choice."),
    Family("last_reading_timestamp_seconds", "The start of the day of the last discharge used."),
    Family(
        "series_last_reading_timestamp_seconds",
        "The start of the last day that the series has a reading for.",
        ("station", "series"),
    ),
    Family(
        "last_run_timestamp_seconds",
        "The start of the issue date of the newest outside forecast.",
        ("station", "source", "series"),
    ),
    Family(
        "run_unused",
        "1 if the newest outside forecast was too old or was refused.",
        ("station", "source", "series"),
    ),
    Family(
        "weather_effect_ratio",
        "The share by which outside forecasts of the weather moved the newest forecast.",
        ("station", "lead_days"),
    ),
    Family("last_forecast_timestamp_seconds", "When the newest forecast was made."),
    Family("last_fetch_timestamp_seconds", "When the source last answered.", ("station", "source")),
    Family("fetch_failed", "1 if the last fetch from the source failed.", ("station", "source")),
    Family("fetch_failures_total", "Fetches that failed.", ("station", "source")),
    Family("last_training_timestamp_seconds", "When a training last ended without failing."),
    Family("last_training_duration_seconds", "How long that training took."),
    Family("training_failures_total", "Trainings that failed."),
    Family("model_info", "The active model's version.", ("station", "version")),
    Family("model_data_timestamp_seconds", "The last day that the active model was fitted on."),
    Family("alerts_open", "How many alerts of the kind are open.", ("station", "kind")),
    Family(
        "alert_opened_timestamp_seconds",
        "When an alert that is still open, and not silenced, was opened.",
        ("station", "kind", "subject"),
    ),
    Family("verified_pairs", "Forecasts with an observation in the rolling window.", SCORE_LABELS),
    Family("mae_cubic_meters_per_second", "Rolling mean absolute error.", SCORE_LABELS),
    Family("mape_ratio", "Rolling mean absolute error relative to each flow.", SCORE_LABELS),
    Family("rmse_cubic_meters_per_second", "Rolling root mean square error.", SCORE_LABELS),
    Family("nse_ratio", "Rolling Nash-Sutcliffe efficiency; 1 is perfect.", SCORE_LABELS),
    Family("bias_ratio", "Rolling mean forecast over mean flow, less 1.", SCORE_LABELS),
    Family("coverage_ratio", "Rolling share of flows inside the 90% band.", SCORE_LABELS),
    Family(
        "skill_ratio",
        "1 less the rolling MAE over the reference's, on the same days.",
        (*SCORE_LABELS, "reference"),
    ),
)
