# promtool test rules deploy/prometheus/inflowd.rules.test.yml
rule_files: [inflowd.rules.yml]

tests:
  # Each is quiet before and after its alert, and fires through the gap of a restart.
  - interval: 1m
    input_series:
      - {series: 'inflowd_alert_opened_timestamp_seconds{station="river",kind="data_late",subject="discharge"}', values: _x10 600x4 stale 600x4 stale}
    alert_rule_test:
      - {alertname: InflowdDataLate, eval_time: 5m, exp_alerts: []}
      - {alertname: InflowdDataLate, eval_time: 30m, exp_alerts: []}
      - alertname: InflowdDataLate
        eval_time: 15m
        exp_alerts:
          - exp_labels: {station: river, kind: data_late, subject: discharge, severity: critical}
            exp_annotations:
              summary: "river: no discharge is arriving"
              runbook: docs/guides/runbook.md#data_late
  - interval: 1m
    input_series:
      - {series: 'inflowd_alert_opened_timestamp_seconds{station="river",kind="sensor_frozen",subject="discharge"}', values: _x10 600x4 stale 600x4 stale}
    alert_rule_test:
      - {alertname: InflowdSensorFrozen, eval_time: 5m, exp_alerts: []}
      - {alertname: InflowdSensorFrozen, eval_time: 30m, exp_alerts: []}
      - alertname: InflowdSensorFrozen
        eval_time: 15m
        exp_alerts:
          - exp_labels: {station: river, kind: sensor_frozen, subject: discharge, severity: critical}
            exp_annotations:
              summary: "river: the discharge sensor repeats one value"
              runbook: docs/guides/runbook.md#sensor_frozen
  - interval: 1m
    input_series:
      - {series: 'inflowd_alert_opened_timestamp_seconds{station="river",kind="level_jump",subject="discharge"}', values: _x10 600x4 stale 600x4 stale}
    alert_rule_test:
      - {alertname: InflowdLevelJump, eval_time: 5m, exp_alerts: []}
      - {alertname: InflowdLevelJump, eval_time: 30m, exp_alerts: []}
      - alertname: InflowdLevelJump
        eval_time: 15m
        exp_alerts:
          - exp_labels: {station: river, kind: level_jump, subject: discharge, severity: critical}
            exp_annotations:
              summary: "river: the discharge has stepped, as with a new unit or rating curve"
              runbook: docs/guides/runbook.md#level_jump
  - interval: 1m
    input_series:
      - {series: 'inflowd_alert_opened_timestamp_seconds{station="river",kind="out_of_range",subject="discharge"}', values: _x10 600x4 stale 600x4 stale}
    alert_rule_test:
      - {alertname: InflowdOutOfRange, eval_time: 5m, exp_alerts: []}
      - {alertname: InflowdOutOfRange, eval_time: 30m, exp_alerts: []}
      - alertname: InflowdOutOfRange
        eval_time: 15m
        exp_alerts:
          - exp_labels: {station: river, kind: out_of_range, subject: discharge, severity: warning}
            exp_annotations:
              summary: "river: the discharge is outside the season's range"
              runbook: docs/guides/runbook.md#out_of_range
  - interval: 1m
    input_series:
      - {series: 'inflowd_alert_opened_timestamp_seconds{station="river",kind="error_drift"}', values: _x10 600x4 stale 600x4 stale}
    alert_rule_test:
      - {alertname: InflowdErrorDrift, eval_time: 5m, exp_alerts: []}
      - {alertname: InflowdErrorDrift, eval_time: 30m, exp_alerts: []}
      - alertname: InflowdErrorDrift
        eval_time: 15m
        exp_alerts:
          - exp_labels: {station: river, kind: error_drift, severity: warning}
            exp_annotations:
              summary: "river: the error is worse than in the hindcast"
              runbook: docs/guides/runbook.md#error_drift
  - interval: 1m
    input_series:
      - {series: 'inflowd_alert_opened_timestamp_seconds{station="river",kind="bias_drift"}', values: _x10 600x4 stale 600x4 stale}
    alert_rule_test:
      - {alertname: InflowdBiasDrift, eval_time: 5m, exp_alerts: []}
      - {alertname: InflowdBiasDrift, eval_time: 30m, exp_alerts: []}
      - alertname: InflowdBiasDrift
        eval_time: 15m
        exp_alerts:
          - exp_labels: {station: river, kind: bias_drift, severity: warning}
            exp_annotations:
              summary: "river: the forecast is biased"
              runbook: docs/guides/runbook.md#bias_drift
  - interval: 1m
    input_series:
      - {series: 'inflowd_alert_opened_timestamp_seconds{station="river",kind="band_drift"}', values: _x10 600x4 stale 600x4 stale}
    alert_rule_test:
      - {alertname: InflowdBandDrift, eval_time: 5m, exp_alerts: []}
      - {alertname: InflowdBandDrift, eval_time: 30m, exp_alerts: []}
      - alertname: InflowdBandDrift
        eval_time: 15m
        exp_alerts:
          - exp_labels: {station: river, kind: band_drift, severity: warning}
            exp_annotations:
              summary: "river: the 90% band is not holding"
              runbook: docs/guides/runbook.md#band_drift
  - interval: 1m
    input_series:
      - {series: 'inflowd_alert_opened_timestamp_seconds{station="river",kind="fallback"}', values: _x10 600x4 stale 600x4 stale}
    alert_rule_test:
      - {alertname: InflowdFallback, eval_time: 5m, exp_alerts: []}
      - {alertname: InflowdFallback, eval_time: 30m, exp_alerts: []}
      - alertname: InflowdFallback
        eval_time: 15m
        exp_alerts:
          - exp_labels: {station: river, kind: fallback, severity: warning}
            exp_annotations:
              summary: "river: the official forecast is on fallback"
              runbook: docs/guides/runbook.md#fallback
  - interval: 1m
    input_series:
      - {series: 'inflowd_alert_opened_timestamp_seconds{station="river",kind="retraining_failed"}', values: _x10 600x4 stale 600x4 stale}
    alert_rule_test:
      - {alertname: InflowdRetrainingFailed, eval_time: 5m, exp_alerts: []}
      - {alertname: InflowdRetrainingFailed, eval_time: 30m, exp_alerts: []}
      - alertname: InflowdRetrainingFailed
        eval_time: 15m
        exp_alerts:
          - exp_labels: {station: river, kind: retraining_failed, severity: warning}
            exp_annotations:
              summary: "river: the last training failed"
              runbook: docs/guides/runbook.md#retraining_failed
  - interval: 1m
    input_series:
      - {series: 'inflowd_alert_opened_timestamp_seconds{station="river",kind="threshold",subject="spillway"}', values: _x10 600x4 stale 600x4 stale}
    alert_rule_test:
      - {alertname: InflowdThreshold, eval_time: 5m, exp_alerts: []}
      - {alertname: InflowdThreshold, eval_time: 30m, exp_alerts: []}
      - alertname: InflowdThreshold
        eval_time: 15m
        exp_alerts:
          - exp_labels: {station: river, kind: threshold, subject: spillway, severity: critical}
            exp_annotations:
              summary: "river: the flow may cross the threshold spillway"
              runbook: docs/guides/runbook.md#threshold
  - interval: 1m
    input_series:
      - {series: 'inflowd_alert_opened_timestamp_seconds{station="river",kind="model_outdated"}', values: _x10 600x9 stale}
    alert_rule_test:
      - {alertname: InflowdModelOutdated, eval_time: 30m, exp_alerts: []}
      - alertname: InflowdModelOutdated
        eval_time: 15m
        exp_alerts:
          - exp_labels: {station: river, kind: model_outdated, severity: warning}
            exp_annotations:
              summary: "river: the model no longer matches the record"
              runbook: docs/guides/runbook.md#model_outdated
  - interval: 1m
    input_series:
      - {series: 'inflowd_alert_opened_timestamp_seconds{station="river",kind="model_pending"}', values: _x10 600x9 stale}
    alert_rule_test:
      - {alertname: InflowdModelPending, eval_time: 30m, exp_alerts: []}
      - alertname: InflowdModelPending
        eval_time: 15m
        exp_alerts:
          - exp_labels: {station: river, kind: model_pending, severity: warning}
            exp_annotations:
              summary: "river: a model is waiting for approval"
              runbook: docs/guides/runbook.md#model_pending
  - interval: 1m
    input_series:
      - {series: 'inflowd_alert_opened_timestamp_seconds{station="river",kind="readings_withdrawn"}', values: _x10 600x9 stale}
    alert_rule_test:
      - {alertname: InflowdReadingsWithdrawn, eval_time: 30m, exp_alerts: []}
      - alertname: InflowdReadingsWithdrawn
        eval_time: 15m
        exp_alerts:
          - exp_labels: {station: river, kind: readings_withdrawn, severity: warning}
            exp_annotations:
              summary: "river: a source now gives another river or unit"
              runbook: docs/guides/runbook.md#readings_withdrawn
  - interval: 1m
    input_series:
      - {series: 'inflowd_alert_opened_timestamp_seconds{station="river",kind="retraining_overdue"}', values: _x10 600x9 stale}
    alert_rule_test:
      - {alertname: InflowdRetrainingOverdue, eval_time: 30m, exp_alerts: []}
      - alertname: InflowdRetrainingOverdue
        eval_time: 15m
        exp_alerts:
          - exp_labels: {station: river, kind: retraining_overdue, severity: warning}
            exp_annotations:
              summary: "river: retraining is overdue"
              runbook: docs/guides/runbook.md#retraining_overdue
  - interval: 1m
    input_series:
      - {series: 'inflowd_alert_opened_timestamp_seconds{station="river",kind="no_forecast"}', values: _x10 600x9 stale}
    alert_rule_test:
      - {alertname: InflowdNoForecast, eval_time: 30m, exp_alerts: []}
      - alertname: InflowdNoForecast
        eval_time: 15m
        exp_alerts:
          - exp_labels: {station: river, kind: no_forecast, severity: critical}
            exp_annotations:
              summary: "river: the day's forecast was not made"
              runbook: docs/guides/runbook.md#no_forecast
  - interval: 1m
    input_series:
      - {series: 'up{job="inflowd"}', values: 1x10 0x100}
    alert_rule_test:
      - {alertname: InflowdDown, eval_time: 5m, exp_alerts: []}
      - alertname: InflowdDown
        eval_time: 30m
        exp_alerts:
          - exp_labels: {job: inflowd, severity: critical}
            exp_annotations:
              summary: "inflowd is not answering"
              runbook: docs/guides/runbook.md#inflowddown
  - interval: 1m
    input_series:
      - {series: 'inflowd_database_up', values: 1x10 0x100}
    alert_rule_test:
      - {alertname: InflowdDatabaseUnreadable, eval_time: 5m, exp_alerts: []}
      - alertname: InflowdDatabaseUnreadable
        eval_time: 30m
        exp_alerts:
          - exp_labels: {severity: critical}
            exp_annotations:
              summary: "inflowd cannot use its database"
              runbook: docs/guides/runbook.md#inflowddatabaseunreadable
  - interval: 1m
    input_series:
      - {series: 'inflowd_cycle_failed{station="river"}', values: 0x10 1x100}
    alert_rule_test:
      - {alertname: InflowdCycleFailing, eval_time: 40m, exp_alerts: []}
      - alertname: InflowdCycleFailing
        eval_time: 70m
        exp_alerts:
          - exp_labels: {station: river, severity: critical}
            exp_annotations:
              summary: "river: the daily cycle fails"
              runbook: docs/guides/runbook.md#inflowdcyclefailing
  - interval: 1m
    input_series:
      - {series: 'inflowd_last_forecast_timestamp_seconds{station="river"}', values: 0x1900}
    alert_rule_test:
      - {alertname: InflowdForecastStale, eval_time: 1790m, exp_alerts: []}
      - alertname: InflowdForecastStale
        eval_time: 1810m
        exp_alerts:
          - exp_labels: {station: river, severity: critical}
            exp_annotations:
              summary: "river: no forecast has been made for 30 hours"
              runbook: docs/guides/runbook.md#inflowdforecaststale
  - interval: 1m
    input_series:
      - {series: 'inflowd_fetch_failed{station="river",source="ana"}', values: 0x10 1x400}
    alert_rule_test:
      - {alertname: InflowdSourceFailing, eval_time: 300m, exp_alerts: []}
      - alertname: InflowdSourceFailing
        eval_time: 380m
        exp_alerts:
          - exp_labels: {station: river, source: ana, severity: warning}
            exp_annotations:
              summary: "river: the source ana has failed for 6 hours"
              runbook: docs/guides/runbook.md#inflowdsourcefailing
  - interval: 1m
    input_series:
      - {series: 'inflowd_disk_free_bytes', values: 9000000000x10 600000000x100}
      - {series: inflowd_database_size_bytes, values: 200000000x110}
    alert_rule_test:
      - {alertname: InflowdDiskLow, eval_time: 5m, exp_alerts: []}
      - alertname: InflowdDiskLow
        eval_time: 40m
        exp_alerts:
          - exp_labels: {severity: warning}
            exp_annotations:
              summary: "inflowd's disk has no room for a backup"
              runbook: docs/guides/runbook.md#inflowddisklow
  - interval: 1m
    input_series:
      - {series: 'inflowd_webhook_queued_events', values: 0x10 1x100}
    alert_rule_test:
      - {alertname: InflowdWebhookFailing, eval_time: 50m, exp_alerts: []}
      - alertname: InflowdWebhookFailing
        eval_time: 80m
        exp_alerts:
          - exp_labels: {severity: warning}
            exp_annotations:
              summary: "alerts are not reaching the webhook"
              runbook: docs/guides/runbook.md#inflowdwebhookfailing
  - interval: 1m
    input_series:
      - {series: 'inflowd_config_reload_failed', values: 0x10 1x100}
    alert_rule_test:
      - {alertname: InflowdReloadFailed, eval_time: 5m, exp_alerts: []}
      - alertname: InflowdReloadFailed
        eval_time: 30m
        exp_alerts:
          - exp_labels: {severity: warning}
            exp_annotations:
              summary: "the config on disk was refused, and an older one is running"
              runbook: docs/guides/runbook.md#inflowdreloadfailed
