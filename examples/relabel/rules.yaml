# telemetry-relay relabel --rules examples/relabel/rules.yaml --test examples/relabel/expected.yaml
- source_labels: [__name__]
  regex: go_.*
  action: drop
- source_labels: [instance]
  regex: '(.+):\d+'
  target_label: host
