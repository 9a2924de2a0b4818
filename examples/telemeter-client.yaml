# yaml-language-server: $schema=../relay.schema.json
# Reads chosen series from a Prometheus and pushes them to a Telemeter server, as telemeter-client does.
auth:
  admin_token_env: RELAY_ADMIN_TOKEN

scrape:
  - name: cluster
    url: https://prometheus.example.com/federate
    authorization: { credentials_env: PROMETHEUS_TOKEN }
    interval: 4m30s
    match:
      - '{__name__="up"}'
      - '{__name__="ALERTS", alertstate="firing"}'
    rename: { ALERTS: alerts }
    anonymize: { labels: [instance], salt_env: ANONYMIZE_SALT }
    telemeter: { url: "https://telemeter.example.com", id: my-cluster, token_env: PULL_TOKEN }
