# Alert rules for a Prometheus that scrapes the relay's /metrics. docs/runbooks.md has a runbook for each,
# which the relay serves. If a browser reaches it at another address than Prometheus does, change each runbook_url.
groups:
  - name: telemetry-relay
    rules:
      - alert: TelemetryRelayDown
        expr: up == 0 and on (job, instance) last_over_time(telemetry_relay_build_info[1d])
        for: 3m
        labels: { severity: critical }
        annotations:
          summary: "The relay at {{ $labels.instance }} cannot be scraped."
          description: Check that it runs, and that the read token is still valid. The runbook is also in docs/runbooks.md.
          runbook_url: "http://{{ $labels.instance }}/manual/runbooks#TelemetryRelayDown"

      # One failing tenant also makes a destination "retrying", so nothing at all must have gone through.
      - alert: TelemetryRelayOutage
        expr: |
          max by (job, instance, destination) (telemetry_relay_destination_state{state=~"retrying|refusing|full"}) == 1
          unless on (job, instance, destination) rate(telemetry_relay_upstream_requests_total{status=~"2.."}[2m]) > 0
        for: 1m
        labels: { severity: critical }
        annotations:
          summary: "{{ $labels.destination }} is taking nothing."
          description: "`telemetry-relay status` shows its last answer and the fix."
          runbook_url: "http://{{ $labels.instance }}/manual/runbooks#TelemetryRelayOutage"

      - alert: TelemetryRelayTenantSilent
        expr: telemetry_relay_tenant_silent == 1
        for: 1m
        labels: { severity: warning }
        annotations:
          summary: "{{ $labels.tenant }} has sent nothing within its expect_data_every."
          description: "`telemetry-relay tenants show {{ $labels.tenant }}` says when it last did, and what was refused."
          runbook_url: "http://{{ $labels.instance }}/manual/runbooks#TelemetryRelayTenantSilent"

      - alert: TelemetryRelayStorageFull
        expr: max_over_time(telemetry_relay_storage_full[2m]) == 1
        labels: { severity: critical }
        annotations:
          summary: "The disk or storage.max_bytes of {{ $labels.instance }} is full."
          description: Senders are told to retry. Free some space, or get the backlog delivered or discard it.
          runbook_url: "http://{{ $labels.instance }}/manual/runbooks#TelemetryRelayStorageFull"

      - alert: TelemetryRelayReloadFailed
        expr: telemetry_relay_reload_failed == 1
        for: 2m
        labels: { severity: warning }
        annotations:
          summary: "The relay at {{ $labels.instance }} did not take its new configuration."
          description: It runs on the previous one, and would not start again. `telemetry-relay status` shows the mistake.
          runbook_url: "http://{{ $labels.instance }}/manual/runbooks#TelemetryRelayReloadFailed"

      - alert: TelemetryRelayDestinationHeld
        expr: telemetry_relay_destination_state{state="held"} == 1
        for: 3m
        labels: { severity: critical }
        annotations:
          summary: "{{ $labels.destination }} refuses the relay's credentials or URL."
          description: Its data is kept. `telemetry-relay status` shows the answer and the fix.
          runbook_url: "http://{{ $labels.instance }}/manual/runbooks#TelemetryRelayDestinationHeld"

      - alert: TelemetryRelayBacklogOld
        expr: |
          max by (job, instance, destination) (telemetry_relay_queue_oldest_age_seconds) > 900
          unless on (job, instance, destination) telemetry_relay_destination_state{state="no_upstream"} == 1
        for: 5m
        labels: { severity: warning }
        annotations:
          summary: "Data has waited {{ $value | humanizeDuration }} for {{ $labels.destination }}."
          description: "`telemetry-relay status` shows whether the destination is down, paused, removed or too slow."
          runbook_url: "http://{{ $labels.instance }}/manual/runbooks#TelemetryRelayBacklogOld"

      - alert: TelemetryRelayQueueFilling
        expr: |
          telemetry_relay_queue_bytes
          / on (job, instance, destination) group_left telemetry_relay_queue_max_bytes > 0.8
        for: 5m
        labels: { severity: critical }
        annotations:
          summary: "The queue of {{ $labels.tenant }} for {{ $labels.destination }} is {{ $value | humanizePercentage }} full."
          description: Once it is full, new data is refused or dropped. Bring the destination back, or raise max_bytes.
          runbook_url: "http://{{ $labels.instance }}/manual/runbooks#TelemetryRelayQueueFilling"

      - alert: TelemetryRelayUpstreamFailing
        expr: |
          sum by (job, instance, destination) (rate(telemetry_relay_upstream_requests_total{status!~"2.."}[10m]))
          / sum by (job, instance, destination) (rate(telemetry_relay_upstream_requests_total[10m])) > 0.5
        for: 10m
        labels: { severity: warning }
        annotations:
          summary: "{{ $value | humanizePercentage }} of requests to {{ $labels.destination }} fail."
          description: Staged data waits; in proxy mode the senders are told to retry.
          runbook_url: "http://{{ $labels.instance }}/manual/runbooks#TelemetryRelayUpstreamFailing"

      - alert: TelemetryRelayDeadLetters
        expr: |
          sum by (job, instance, destination) (telemetry_relay_samples_in_dead_letters or telemetry_relay_bundles_in_dead_letters) > 0
        for: 15m
        labels: { severity: warning }
        annotations:
          summary: "{{ $labels.destination }} has refused {{ $value }} samples or bundles."
          description: Read the reasons with `telemetry-relay dead-letters`, then replay or discard.
          runbook_url: "http://{{ $labels.instance }}/manual/runbooks#TelemetryRelayDeadLetters"

      # A reason's series appears with its first loss, which increase() alone would miss.
      - alert: TelemetryRelayDataLost
        expr: |
          sum by (job, instance, destination) (
            increase(telemetry_relay_samples_discarded_total[15m])
            or increase(telemetry_relay_bundles_discarded_total[15m])
            or {__name__=~"telemetry_relay_(samples|bundles)_filtered_total", reason=~"queue_full|sample_age_limit"}
              - {__name__=~"telemetry_relay_(samples|bundles)_filtered_total"} offset 15m
            or {__name__=~"telemetry_relay_(samples|bundles)_filtered_total", reason=~"queue_full|sample_age_limit"}
              and on (job, instance) telemetry_relay_build_info offset 15m
          ) > 0
        labels: { severity: warning }
        annotations:
          summary: "Acknowledged data will not reach {{ $labels.destination }}."
          description: It was discarded by an operator or by the bound on dead letters, met a full queue, or grew too old.
          runbook_url: "http://{{ $labels.instance }}/manual/runbooks#TelemetryRelayDataLost"

      - alert: TelemetryRelayTenantRefused
        expr: |
          rate(telemetry_relay_samples_refused_total[10m]) > 0
          or rate(telemetry_relay_bundles_refused_total[10m]) > 0
          or rate(telemetry_relay_requests_refused_total[10m]) > 0
        for: 15m
        labels: { severity: warning }
        annotations:
          summary: "Data from {{ $labels.tenant }} is refused: {{ $labels.reason }}."
          description: "`telemetry-relay trace` and `telemetry-relay cardinality` show which series, and why."
          runbook_url: "http://{{ $labels.instance }}/manual/runbooks#TelemetryRelayTenantRefused"

      - alert: TelemetryRelayPushingBack
        expr: |
          sum by (job, instance, route) (rate(telemetry_relay_http_requests_total{status=~"5.."}[10m]))
          / sum by (job, instance, route) (rate(telemetry_relay_http_requests_total[10m])) > 0.1
        for: 10m
        labels: { severity: warning }
        annotations:
          summary: "{{ $value | humanizePercentage }} of requests to {{ $labels.route }} are told to retry."
          description: Senders keep their data only as long as their own buffers last. The answer's text names the cause.
          runbook_url: "http://{{ $labels.instance }}/manual/runbooks#TelemetryRelayPushingBack"

      - alert: TelemetryRelayScrapeFailing
        expr: telemetry_relay_scrape_up == 0
        for: 15m
        labels: { severity: warning }
        annotations:
          summary: "The scrape job {{ $labels.scrape }} fails."
          description: "`telemetry-relay status` shows its last error."
          runbook_url: "http://{{ $labels.instance }}/manual/runbooks#TelemetryRelayScrapeFailing"
