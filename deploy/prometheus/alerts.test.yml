# promtool test rules deploy/prometheus/alerts.test.yml
rule_files: [alerts.yml]

tests:
  - name: lag counts each partition once, and must last
    interval: 1m
    input_series:
      - { series: 'streamscore_lag{role="score",topic="t",partition="0"}', values: 6000x30 }
      - { series: 'streamscore_lag{role="score",topic="t",partition="1"}', values: 0x9 6000x20 }
      - { series: 'streamscore_lag{role="serve",topic="t",partition="0",instance="a"}', values: 6000x30 }
      - { series: 'streamscore_lag{role="serve",topic="t",partition="0",instance="b"}', values: 6000x30 }
    alert_rule_test:
      - { eval_time: 15m, alertname: StreamscoreLag }
      - eval_time: 25m
        alertname: StreamscoreLag
        exp_alerts:
          - exp_labels: { severity: warning, role: score }
            exp_annotations: { summary: "score has been over 10,000 records behind for 10 minutes." }

  - name: a stall, and then no scorer at all
    interval: 1m
    input_series:
      - { series: 'streamscore_idle_seconds{role="score"}', values: 0x9 0+60x9 stale }
    alert_rule_test:
      - { eval_time: 9m, alertname: StreamscoreStalled }
      - eval_time: 16m
        alertname: StreamscoreStalled
        exp_alerts: &stalled
          - exp_labels: { severity: critical, role: score }
            exp_annotations: { summary: "score is making no progress, or is not running." }
      - { eval_time: 30m, alertname: StreamscoreStalled, exp_alerts: *stalled }

  - name: one dead letter fires, and then clears
    interval: 1m
    input_series:
      - { series: 'streamscore_dead_letters_total{code="bad-json"}', values: 0x9 1x30 }
    alert_rule_test:
      - { eval_time: 9m, alertname: StreamscoreDeadLetters }
      - eval_time: 12m
        alertname: StreamscoreDeadLetters
        exp_alerts:
          - exp_labels: { severity: warning, code: bad-json }
            exp_annotations: { summary: "Records are becoming dead letters: bad-json." }
      - { eval_time: 25m, alertname: StreamscoreDeadLetters }

  - name: a model passes a week
    interval: 1m
    input_series:
      - { series: 'streamscore_model_age_seconds{role="score"}', values: 604000+60x60 }
    alert_rule_test:
      - { eval_time: 10m, alertname: StreamscoreStaleModel }
      - eval_time: 40m
        alertname: StreamscoreStaleModel
        exp_alerts:
          - exp_labels: { severity: warning }
            exp_annotations: { summary: The active model is over a week old. }

  - name: log loss doubles
    interval: 1m
    input_series:
      - { series: streamscore_quality_rows, values: 1000x200 }
      - { series: streamscore_quality_accuracy, values: 0.9x200 }
      - { series: streamscore_quality_majority_accuracy, values: 0.75x200 }
      - { series: streamscore_quality_log_loss, values: 0.2x150 0.4x50 }
    alert_rule_test:
      - { eval_time: 150m, alertname: StreamscoreQualityFalling }
      - eval_time: 180m
        alertname: StreamscoreQualityFalling
        exp_alerts: &falling
          - exp_labels: { severity: critical }
            exp_annotations:
              summary: Live accuracy is no better than guessing, or log loss is half again the last day's.

  - name: accuracy under the majority counts only once there are enough rows
    interval: 1m
    input_series:
      - { series: streamscore_quality_rows, values: 50x30 500x30 }
      - { series: streamscore_quality_accuracy, values: 0.7x60 }
      - { series: streamscore_quality_majority_accuracy, values: 0.75x60 }
    alert_rule_test:
      - { eval_time: 30m, alertname: StreamscoreQualityFalling }
      - { eval_time: 55m, alertname: StreamscoreQualityFalling, exp_alerts: *falling }

  - name: drift that lasts
    interval: 1m
    input_series:
      - { series: 'streamscore_drift{signal="loss"}', values: 0x4 1x1 0x4 1x10 }
    alert_rule_test:
      - { eval_time: 6m, alertname: StreamscoreDrift }
      - eval_time: 20m
        alertname: StreamscoreDrift
        exp_alerts:
          - exp_labels: { severity: warning, signal: loss }
            exp_annotations: { summary: "The stream has changed: loss." }

  - name: the trainer vanishes, while one server of two stays
    interval: 1m
    input_series:
      - { series: 'streamscore_idle_seconds{role="train"}', values: 0x9 stale }
      - { series: 'streamscore_idle_seconds{role="serve",instance="a"}', values: 0x9 stale }
      - { series: 'streamscore_idle_seconds{role="serve",instance="b"}', values: 0x30 }
    alert_rule_test:
      - { eval_time: 9m, alertname: StreamscoreRoleGone }
      - eval_time: 15m
        alertname: StreamscoreRoleGone
        exp_alerts:
          - exp_labels: { severity: critical, role: train }
            exp_annotations: { summary: "train ran within the last day, and is gone." }

  - name: records are lost, one of the losses before the first scrape
    interval: 1m
    input_series:
      - { series: 'streamscore_lost_records_total{role="score",topic="t"}', values: 0x9 40x20 }
      - { series: 'streamscore_lost_records_total{role="train",topic="t"}', values: _x10 40x20 }
      - { series: 'streamscore_trouble{role="train",cause="lost"}', values: _x10 1x20 }
    alert_rule_test:
      - { eval_time: 9m, alertname: StreamscoreRecordsLost }
      - eval_time: 12m
        alertname: StreamscoreRecordsLost
        exp_alerts:
          - exp_labels: { severity: critical, role: score }
            exp_annotations: { summary: Records were deleted before score read them. }
          - exp_labels: { severity: critical, role: train }
            exp_annotations: { summary: Records were deleted before train read them. }

  - name: a scorer is throttled for a moment, and then throttled and blocked for long
    interval: 1m
    input_series:
      - { series: 'streamscore_trouble{role="score",cause="throttled"}', values: 1x2 0x6 1x20 }
      - { series: 'streamscore_trouble{role="score",cause="blocked"}', values: 0x9 1x20 }
    alert_rule_test:
      - { eval_time: 9m, alertname: StreamscoreHeldUp }
      - eval_time: 20m
        alertname: StreamscoreHeldUp
        exp_alerts:
          - exp_labels: { severity: warning, role: score, cause: throttled }
            exp_annotations: { summary: "score has been held up for 5 minutes: throttled." }
          - exp_labels: { severity: warning, role: score, cause: blocked }
            exp_annotations: { summary: "score has been held up for 5 minutes: blocked." }

  - name: a stranger joins the group
    interval: 1m
    input_series:
      - { series: 'streamscore_trouble{role="score",cause="stranger"}', values: 0x4 1x5 }
    alert_rule_test:
      - { eval_time: 4m, alertname: StreamscoreMisconfigured }
      - eval_time: 6m
        alertname: StreamscoreMisconfigured
        exp_alerts:
          - exp_labels: { severity: warning, role: score, cause: stranger }
            exp_annotations: { summary: "The log of score names a mistake in the set-up: stranger." }
