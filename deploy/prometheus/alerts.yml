# docs/operating.md says what to do about each.
groups:
  - name: streamscore
    rules:
      - alert: StreamscoreLag
        expr: sum by (role) (max by (role, topic, partition) (streamscore_lag)) > 10000
        for: 10m
        labels: { severity: warning }
        annotations:
          summary: "{{ $labels.role }} has been over 10,000 records behind for 10 minutes."

      - alert: StreamscoreStalled
        expr: max by (role) (streamscore_idle_seconds) > 60 or absent(streamscore_idle_seconds{role="score"})
        for: 2m
        labels: { severity: critical }
        annotations:
          summary: "{{ $labels.role }} is making no progress, or is not running."

      # A scorer that vanishes is the alert above.
      - alert: StreamscoreRoleGone
        expr: >
          max by (role) (max_over_time(streamscore_idle_seconds{role!="score"}[1d]))
          unless max by (role) (streamscore_idle_seconds)
        for: 2m
        labels: { severity: critical }
        annotations:
          summary: "{{ $labels.role }} ran within the last day, and is gone."

      - alert: StreamscoreRecordsLost
        expr: >
          sum by (role) (increase(streamscore_lost_records_total[1h])) > 0
          or max by (role) (streamscore_trouble{cause=~"lost|replaced"}) == 1
        labels: { severity: critical }
        annotations:
          summary: "Records were deleted before {{ $labels.role }} read them."

      - alert: StreamscoreHeldUp
        expr: max by (role, cause) (streamscore_trouble{cause=~"throttled|blocked|unavailable"}) == 1
        for: 5m
        labels: { severity: warning }
        annotations:
          summary: "{{ $labels.role }} has been held up for 5 minutes: {{ $labels.cause }}."

      - alert: StreamscoreMisconfigured
        expr: max by (role, cause) (streamscore_trouble{cause=~"stranger|no-text"}) == 1
        labels: { severity: warning }
        annotations:
          summary: "The log of {{ $labels.role }} names a mistake in the set-up: {{ $labels.cause }}."

      - alert: StreamscoreDeadLetters
        expr: sum by (code) (increase(streamscore_dead_letters_total[10m])) > 0
        labels: { severity: warning }
        annotations:
          summary: "Records are becoming dead letters: {{ $labels.code }}."

      - alert: StreamscoreStaleModel
        expr: min(streamscore_model_age_seconds{role="score"}) > 7 * 86400
        for: 15m
        labels: { severity: warning }
        annotations:
          summary: The active model is over a week old.

      - alert: StreamscoreQualityFalling
        expr: >
          max(streamscore_quality_rows) >= 200 and (
            max(streamscore_quality_accuracy) <= max(streamscore_quality_majority_accuracy)
            or max(streamscore_quality_log_loss) > 1.5 * avg_over_time(max(streamscore_quality_log_loss)[1d:5m] offset 1h)
          )
        for: 15m
        labels: { severity: critical }
        annotations:
          summary: Live accuracy is no better than guessing, or log loss is half again the last day's.

      - alert: StreamscoreDrift
        expr: max by (signal) (streamscore_drift) == 1
        for: 5m
        labels: { severity: warning }
        annotations:
          summary: "The stream has changed: {{ $labels.signal }}."
