# yaml-language-server: $schema=../relay.schema.json
# For `serve` only. Paths start at this file's folder, and SIGHUP reads them again.
tls_server_config:
  cert_file: tls/relay.crt
  key_file: tls/relay.key

auth:
  admin_token_file: secrets/admin-token

tenants:
  - name: plant-7
    token_file: secrets/plant-7-token
    labels: { site: plant-7 }

remote_write:
  - name: central
    url: https://metrics.example.com/api/v1/push
    tls_config:
      ca_file: tls/ca.crt
      cert_file: tls/client.crt
      key_file: tls/client.key
