# yaml-language-server: $schema=../relay.schema.json
# One site's metrics wait on disk while the backend is away.
auth:
  admin_token_env: RELAY_ADMIN_TOKEN

tenants:
  - name: plant-7
    token_env: PLANT_7_TOKEN
    labels: { site: plant-7 }

remote_write:
  - name: central
    url: https://metrics.example.com/api/v1/push
    authorization: { credentials_env: CENTRAL_TOKEN }
    write_relabel_configs:
      - source_labels: [__name__]
        regex: go_.*
        action: drop
    queue_config:
      max_bytes: 5GiB
