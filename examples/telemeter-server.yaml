# yaml-language-server: $schema=../relay.schema.json
# OpenShift clusters upload to the relay as they would to telemeter-server.
auth:
  admin_token_env: RELAY_ADMIN_TOKEN

telemeter:
  authorize_url: https://accounts.example.com/authorize
  whitelist:
    - '{__name__="up"}'
    - '{__name__="cluster_version"}'
    - '{__name__="alerts", alertstate="firing"}'
  elide_labels: [prometheus_replica]

remote_write:
  - name: thanos
    url: https://thanos.example.com/api/v1/receive
    tenant_header: THANOS-TENANT
    oauth2:
      client_id: telemeter
      client_secret_env: THANOS_CLIENT_SECRET
      token_url: https://login.example.com/oauth2/token
