# promtool test rules monitoring/alerts.test.yaml
rule_files: [alerts.yaml]
tests:
  - name: a relay that stops answering, but not another job's target
    interval: 1m
    input_series:
      - { series: 'telemetry_relay_build_info{job="relay",instance="r"}', values: 1x4 stale }
      - { series: 'up{job="relay",instance="r"}', values: 1x4 0x20 }
      - { series: 'up{job="node",instance="n"}', values: 0x25 }
    alert_rule_test:
      - { eval_time: 7m, alertname: TelemetryRelayDown }
      - eval_time: 8m
        alertname: TelemetryRelayDown
        exp_alerts:
          - exp_labels: { severity: critical, job: relay, instance: r }
            exp_annotations:
              summary: The relay at r cannot be scraped.
              description: Check that it runs, and that the read token is still valid. The runbook is also in docs/runbooks.md.
              runbook_url: http://r/manual/runbooks#TelemetryRelayDown

  - name: an outage that begins at 5m, within five minutes, but not one tenant's failures
    interval: 1m
    input_series:
      - { series: 'telemetry_relay_destination_state{destination="a",state="retrying"}', values: 0x5 1x9 }
      - { series: 'telemetry_relay_upstream_requests_total{destination="a",status="204"}', values: 0+60x5 300x9 }
      - { series: 'telemetry_relay_destination_state{destination="b",state="retrying"}', values: 0x5 1x9 }
      - { series: 'telemetry_relay_upstream_requests_total{destination="b",status="204"}', values: 0+60x15 }
    alert_rule_test:
      - { eval_time: 6m, alertname: TelemetryRelayOutage }
      - eval_time: 9m
        alertname: TelemetryRelayOutage
        exp_alerts:
          - exp_labels: { severity: critical, destination: a }
            exp_annotations:
              summary: a is taking nothing.
              description: "`telemetry-relay status` shows its last answer and the fix."
              runbook_url: http:///manual/runbooks#TelemetryRelayOutage

  - name: a silent site, storage that is full now and then, and a failed reload
    interval: 1m
    input_series:
      - { series: 'telemetry_relay_tenant_silent{tenant="x"}', values: 1x5 }
      - { series: 'telemetry_relay_tenant_silent{tenant="y"}', values: 0x5 }
      - { series: 'telemetry_relay_storage_full{instance="r"}', values: 0 1 0 1 0 }
      - { series: 'telemetry_relay_reload_failed{instance="r"}', values: 1x5 }
    alert_rule_test:
      - eval_time: 4m
        alertname: TelemetryRelayTenantSilent
        exp_alerts:
          - exp_labels: { severity: warning, tenant: x }
            exp_annotations:
              summary: x has sent nothing within its expect_data_every.
              description: "`telemetry-relay tenants show x` says when it last did, and what was refused."
              runbook_url: http:///manual/runbooks#TelemetryRelayTenantSilent
      - eval_time: 4m
        alertname: TelemetryRelayStorageFull
        exp_alerts:
          - exp_labels: { severity: critical, instance: r }
            exp_annotations:
              summary: The disk or storage.max_bytes of r is full.
              description: Senders are told to retry. Free some space, or get the backlog delivered or discard it.
              runbook_url: http://r/manual/runbooks#TelemetryRelayStorageFull
      - eval_time: 4m
        alertname: TelemetryRelayReloadFailed
        exp_alerts:
          - exp_labels: { severity: warning, instance: r }
            exp_annotations:
              summary: The relay at r did not take its new configuration.
              description: It runs on the previous one, and would not start again. `telemetry-relay status` shows the mistake.
              runbook_url: http://r/manual/runbooks#TelemetryRelayReloadFailed

  - name: a destination that is held for longer than a change of credentials takes
    interval: 1m
    input_series:
      - { series: 'telemetry_relay_destination_state{destination="a",state="held"}', values: 1x10 }
      - { series: 'telemetry_relay_destination_state{destination="b",state="held"}', values: 0x7 1x2 }
      - { series: 'telemetry_relay_destination_state{destination="c",state="flowing"}', values: 1x10 }
    alert_rule_test:
      - eval_time: 10m
        alertname: TelemetryRelayDestinationHeld
        exp_alerts:
          - exp_labels: { severity: critical, destination: a, state: held }
            exp_annotations:
              summary: a refuses the relay's credentials or URL.
              description: Its data is kept. `telemetry-relay status` shows the answer and the fix.
              runbook_url: http:///manual/runbooks#TelemetryRelayDestinationHeld

  - name: an old backlog, once for all tenants, and not for reports that have no upstream
    interval: 1m
    input_series:
      - { series: 'telemetry_relay_queue_oldest_age_seconds{destination="a",tenant="x"}', values: 0+60x30 }
      - { series: 'telemetry_relay_queue_oldest_age_seconds{destination="a",tenant="y"}', values: 0+50x30 }
      - { series: 'telemetry_relay_queue_oldest_age_seconds{destination="suse",tenant="x"}', values: 0+60x30 }
      - { series: 'telemetry_relay_destination_state{destination="a",state="no_upstream"}', values: 0x30 }
      - { series: 'telemetry_relay_destination_state{destination="suse",state="no_upstream"}', values: 1x30 }
    alert_rule_test:
      - { eval_time: 18m, alertname: TelemetryRelayBacklogOld }
      - eval_time: 30m
        alertname: TelemetryRelayBacklogOld
        exp_alerts:
          - exp_labels: { severity: warning, destination: a }
            exp_annotations:
              summary: Data has waited 30m 0s for a.
              description: "`telemetry-relay status` shows whether the destination is down, paused, removed or too slow."
              runbook_url: http:///manual/runbooks#TelemetryRelayBacklogOld

  - name: only the queue that is nearly full
    interval: 1m
    input_series:
      - { series: 'telemetry_relay_queue_bytes{destination="a",tenant="x"}', values: 900x10 }
      - { series: 'telemetry_relay_queue_bytes{destination="a",tenant="y"}', values: 700x10 }
      - { series: 'telemetry_relay_queue_max_bytes{destination="a"}', values: 1000x10 }
    alert_rule_test:
      - eval_time: 10m
        alertname: TelemetryRelayQueueFilling
        exp_alerts:
          - exp_labels: { severity: critical, destination: a, tenant: x }
            exp_annotations:
              summary: The queue of x for a is 90% full.
              description: Once it is full, new data is refused or dropped. Bring the destination back, or raise max_bytes.
              runbook_url: http:///manual/runbooks#TelemetryRelayQueueFilling

  - name: an upstream that mostly fails, but not one that seldom does
    interval: 1m
    input_series:
      - { series: 'telemetry_relay_upstream_requests_total{destination="a",status="0"}', values: 0+30x30 }
      - { series: 'telemetry_relay_upstream_requests_total{destination="a",status="204"}', values: 0+10x30 }
      - { series: 'telemetry_relay_upstream_requests_total{destination="b",status="503"}', values: 0+10x30 }
      - { series: 'telemetry_relay_upstream_requests_total{destination="b",status="204"}', values: 0+90x30 }
    alert_rule_test:
      - eval_time: 30m
        alertname: TelemetryRelayUpstreamFailing
        exp_alerts:
          - exp_labels: { severity: warning, destination: a }
            exp_annotations:
              summary: 75% of requests to a fail.
              description: Staged data waits; in proxy mode the senders are told to retry.
              runbook_url: http:///manual/runbooks#TelemetryRelayUpstreamFailing

  - name: dead letters, until they are dealt with
    interval: 1m
    input_series:
      - { series: 'telemetry_relay_samples_in_dead_letters{destination="a",tenant="x"}', values: 5x20 0x10 }
      - { series: 'telemetry_relay_bundles_in_dead_letters{destination="suse",tenant="x"}', values: 2x30 }
    alert_rule_test:
      - eval_time: 20m
        alertname: TelemetryRelayDeadLetters
        exp_alerts:
          - exp_labels: { severity: warning, destination: a }
            exp_annotations:
              summary: a has refused 5 samples or bundles.
              description: Read the reasons with `telemetry-relay dead-letters`, then replay or discard.
              runbook_url: http:///manual/runbooks#TelemetryRelayDeadLetters
          - &bundles
            exp_labels: { severity: warning, destination: suse }
            exp_annotations:
              summary: suse has refused 2 samples or bundles.
              description: Read the reasons with `telemetry-relay dead-letters`, then replay or discard.
              runbook_url: http:///manual/runbooks#TelemetryRelayDeadLetters
      - { eval_time: 25m, alertname: TelemetryRelayDeadLetters, exp_alerts: [*bundles] }

  - name: data lost to a full queue, but not data that a rule drops
    interval: 1m
    input_series:
      - { series: 'telemetry_relay_samples_filtered_total{destination="a",reason="queue_full"}', values: _x20 7x30 }
      - { series: telemetry_relay_build_info, values: 1x50 }
      - { series: 'telemetry_relay_samples_filtered_total{destination="b",reason="rule 1"}', values: 0+100x50 }
      - { series: 'telemetry_relay_samples_discarded_total{destination="b"}', values: 3x50 }
    alert_rule_test:
      - eval_time: 25m
        alertname: TelemetryRelayDataLost
        exp_alerts:
          - exp_labels: { severity: warning, destination: a }
            exp_annotations:
              summary: Acknowledged data will not reach a.
              description: It was discarded by an operator or by the bound on dead letters, met a full queue, or grew too old.
              runbook_url: http:///manual/runbooks#TelemetryRelayDataLost
      - { eval_time: 45m, alertname: TelemetryRelayDataLost }

  - name: a tenant that keeps being refused, but not one that was once
    interval: 1m
    input_series:
      - { series: 'telemetry_relay_samples_refused_total{tenant="x",reason="active_series"}', values: 0+10x30 }
      - { series: 'telemetry_relay_samples_refused_total{tenant="y",reason="invalid"}', values: 0x10 1x20 }
    alert_rule_test:
      - eval_time: 20m
        alertname: TelemetryRelayTenantRefused
        exp_alerts:
          - exp_labels: { severity: warning, tenant: x, reason: active_series }
            exp_annotations:
              summary: "Data from x is refused: active_series."
              description: "`telemetry-relay trace` and `telemetry-relay cardinality` show which series, and why."
              runbook_url: http:///manual/runbooks#TelemetryRelayTenantRefused

  - name: senders told to retry
    interval: 1m
    input_series:
      - { series: 'telemetry_relay_http_requests_total{route="/api/v1/write",status="503"}', values: 0+20x30 }
      - { series: 'telemetry_relay_http_requests_total{route="/api/v1/write",status="204"}', values: 0+60x30 }
      - { series: 'telemetry_relay_http_requests_total{route="/report",status="401"}', values: 0+60x30 }
    alert_rule_test:
      - eval_time: 30m
        alertname: TelemetryRelayPushingBack
        exp_alerts:
          - exp_labels: { severity: warning, route: /api/v1/write }
            exp_annotations:
              summary: 25% of requests to /api/v1/write are told to retry.
              description: Senders keep their data only as long as their own buffers last. The answer's text names the cause.
              runbook_url: http:///manual/runbooks#TelemetryRelayPushingBack

  - name: a scrape job that keeps failing
    interval: 1m
    input_series:
      - { series: 'telemetry_relay_scrape_up{scrape="a"}', values: 0x20 }
      - { series: 'telemetry_relay_scrape_up{scrape="b"}', values: 1x15 0x4 }
    alert_rule_test:
      - eval_time: 20m
        alertname: TelemetryRelayScrapeFailing
        exp_alerts:
          - exp_labels: { severity: warning, scrape: a }
            exp_annotations:
              summary: The scrape job a fails.
              description: "`telemetry-relay status` shows its last error."
              runbook_url: http:///manual/runbooks#TelemetryRelayScrapeFailing
