# yaml-language-server: $schema=../relay.schema.json
# Several sites share one relay. None can write as another, or pass its limits.
auth:
  admin_token_env: RELAY_ADMIN_TOKEN
  read_token_env: RELAY_READ_TOKEN

tenants:
  - name: plant-7
    # Two tokens while one replaces the other. With many tenants, use token_sha256.
    token_env: [PLANT_7_TOKEN, PLANT_7_NEXT_TOKEN]
    labels: { site: plant-7 }
    limits: { samples_per_second: 50000, active_series: 200000 }
  - name: plant-9
    token_env: PLANT_9_TOKEN
    labels: { site: plant-9 }
    # Two Prometheus replicas send, and one is kept.
    ha: { cluster_label: cluster, replica_label: __replica__ }
    write_relabel_configs:
      - regex: pod_template_hash
        action: labeldrop

remote_write:
  # Everything, under each tenant's own name.
  - name: mimir
    url: https://mimir.example.com/api/v1/push
    protobuf_message: io.prometheus.write.v2.Request
    tenant_header: X-Scope-OrgID
    oauth2:
      client_id: relay
      client_secret_env: MIMIR_CLIENT_SECRET
      token_url: https://login.example.com/oauth2/token

  # Only the billing metrics.
  - name: billing
    url: https://billing.example.com/api/v1/write
    sigv4: { region: eu-central-1, access_key_env: AWS_ACCESS_KEY_ID, secret_key_env: AWS_SECRET_ACCESS_KEY }
    write_relabel_configs:
      - source_labels: [__name__]
        regex: billing_.+
        action: keep

  # A trial of one site, which must never hold up the others: when its queue is full it misses data.
  - name: trial
    url: https://trial.example.com/api/v1/write
    tenants: [plant-9]
    basic_auth: { username: relay, password_env: TRIAL_PASSWORD }
    queue_config: { max_bytes: 256MiB, on_full: drop }
