groups:
  # The daemon decides these, and has already waited out any flapping. `inflowd status` has the
  # whole message. Looking back three minutes keeps them firing through a restart.
  - name: inflowd-stations
    rules:
      - alert: InflowdDataLate
        expr: last_over_time(inflowd_alert_opened_timestamp_seconds{kind="data_late"}[3m])
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.station }}: no {{ $labels.subject }} is arriving"
          runbook: docs/guides/runbook.md#data_late
      - alert: InflowdSensorFrozen
        expr: last_over_time(inflowd_alert_opened_timestamp_seconds{kind="sensor_frozen"}[3m])
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.station }}: the {{ $labels.subject }} sensor repeats one value"
          runbook: docs/guides/runbook.md#sensor_frozen
      - alert: InflowdLevelJump
        expr: last_over_time(inflowd_alert_opened_timestamp_seconds{kind="level_jump"}[3m])
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.station }}: the {{ $labels.subject }} has stepped, as with a new unit or rating curve"
          runbook: docs/guides/runbook.md#level_jump
      - alert: InflowdOutOfRange
        expr: last_over_time(inflowd_alert_opened_timestamp_seconds{kind="out_of_range"}[3m])
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.station }}: the {{ $labels.subject }} is outside the season's range"
          runbook: docs/guides/runbook.md#out_of_range
      - alert: InflowdErrorDrift
        expr: last_over_time(inflowd_alert_opened_timestamp_seconds{kind="error_drift"}[3m])
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.station }}: the error is worse than in the hindcast"
          runbook: docs/guides/runbook.md#error_drift
      - alert: InflowdBiasDrift
        expr: last_over_time(inflowd_alert_opened_timestamp_seconds{kind="bias_drift"}[3m])
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.station }}: the forecast is biased"
          runbook: docs/guides/runbook.md#bias_drift
      - alert: InflowdBandDrift
        expr: last_over_time(inflowd_alert_opened_timestamp_seconds{kind="band_drift"}[3m])
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.station }}: the 90% band is not holding"
          runbook: docs/guides/runbook.md#band_drift
      - alert: InflowdFallback
        expr: last_over_time(inflowd_alert_opened_timestamp_seconds{kind="fallback"}[3m])
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.station }}: the official forecast is on fallback"
          runbook: docs/guides/runbook.md#fallback
      - alert: InflowdRetrainingFailed
        expr: last_over_time(inflowd_alert_opened_timestamp_seconds{kind="retraining_failed"}[3m])
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.station }}: the last training failed"
          runbook: docs/guides/runbook.md#retraining_failed
      - alert: InflowdThreshold
        expr: last_over_time(inflowd_alert_opened_timestamp_seconds{kind="threshold"}[3m])
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.station }}: the flow may cross the threshold {{ $labels.subject }}"
          runbook: docs/guides/runbook.md#threshold
      - alert: InflowdModelOutdated
        expr: last_over_time(inflowd_alert_opened_timestamp_seconds{kind="model_outdated"}[3m])
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.station }}: the model no longer matches the record"
          runbook: docs/guides/runbook.md#model_outdated
      - alert: InflowdModelPending
        expr: last_over_time(inflowd_alert_opened_timestamp_seconds{kind="model_pending"}[3m])
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.station }}: a model is waiting for approval"
          runbook: docs/guides/runbook.md#model_pending
      - alert: InflowdRetrainingOverdue
        expr: last_over_time(inflowd_alert_opened_timestamp_seconds{kind="retraining_overdue"}[3m])
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.station }}: retraining is overdue"
          runbook: docs/guides/runbook.md#retraining_overdue
      - alert: InflowdReadingsWithdrawn
        expr: last_over_time(inflowd_alert_opened_timestamp_seconds{kind="readings_withdrawn"}[3m])
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.station }}: a source now gives another river or unit"
          runbook: docs/guides/runbook.md#readings_withdrawn
      - alert: InflowdNoForecast
        expr: last_over_time(inflowd_alert_opened_timestamp_seconds{kind="no_forecast"}[3m])
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.station }}: the day's forecast was not made"
          runbook: docs/guides/runbook.md#no_forecast

  # What the daemon cannot be relied on to say about itself.
  - name: inflowd-service
    rules:
      - alert: InflowdDown
        expr: up{job="inflowd"} == 0 or absent(up{job="inflowd"})
        for: 5m
        labels: {severity: critical}
        annotations:
          summary: "inflowd is not answering"
          runbook: docs/guides/runbook.md#inflowddown
      - alert: InflowdDatabaseUnreadable
        expr: inflowd_database_up == 0
        for: 5m
        labels: {severity: critical}
        annotations:
          summary: "inflowd cannot use its database"
          runbook: docs/guides/runbook.md#inflowddatabaseunreadable
      - alert: InflowdCycleFailing
        expr: inflowd_cycle_failed == 1
        for: 45m
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.station }}: the daily cycle fails"
          runbook: docs/guides/runbook.md#inflowdcyclefailing
      - alert: InflowdForecastStale
        expr: time() - inflowd_last_forecast_timestamp_seconds > 30 * 3600
        for: 5m
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.station }}: no forecast has been made for 30 hours"
          runbook: docs/guides/runbook.md#inflowdforecaststale
      - alert: InflowdSourceFailing
        expr: inflowd_fetch_failed == 1
        for: 6h
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.station }}: the source {{ $labels.source }} has failed for 6 hours"
          runbook: docs/guides/runbook.md#inflowdsourcefailing
      - alert: InflowdDiskLow
        expr: inflowd_disk_free_bytes < 500e6 + inflowd_database_size_bytes
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: "inflowd's disk has no room for a backup"
          runbook: docs/guides/runbook.md#inflowddisklow
      - alert: InflowdWebhookFailing
        expr: inflowd_webhook_queued_events > 0
        for: 1h
        labels: {severity: warning}
        annotations:
          summary: "alerts are not reaching the webhook"
          runbook: docs/guides/runbook.md#inflowdwebhookfailing
      - alert: InflowdReloadFailed
        expr: inflowd_config_reload_failed == 1
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "the config on disk was refused, and an older one is running"
          runbook: docs/guides/runbook.md#inflowdreloadfailed
