/** Its job drops `go_.*` on line 9, and its destination drops `up`. */
export const PROMETHEUS_YML = `global:
  scrape_interval: 15s
scrape_configs:
  - job_name: node
    static_configs: [{targets: ["db-1:9100"]}]
    metric_relabel_configs:
      - action: drop # too many
        source_labels: &name [__name__]
        regex: go_.*
alerting:
  alert_relabel_configs: [{action: labeldrop, regex: replica}]
remote_write:
  - url: https://example.com/api/v1/write
    write_relabel_configs:
      - {action: drop, source_labels: *name, regex: up}
`;
