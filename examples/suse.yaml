# yaml-language-server: $schema=../relay.schema.json
# SUSE clients report to the relay, which sends their bundles on together.
auth:
  admin_token_env: RELAY_ADMIN_TOKEN

tenants:
  # Its clients have https://datacenter-1:TOKEN@relay.example.com/telemetry as their telemetry_base_url.
  - name: datacenter-1
    token_env: DATACENTER_1_TOKEN

suse:
  upstream:
    url: https://telemetry.example.com/telemetry
    tags: [PROXY_TYPE=RELAY]
    flush: { bundles: 100, bytes: 4MiB, interval: 5m }
