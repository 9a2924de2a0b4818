# telemetry-relay seed examples/seed.yaml --prefix demo
# telemetry-relay clean --prefix demo
clients:
  - name: web-1
  - name: db-1

reports:
  - name: web-1-info
    client: web-1
    tags: [env=demo]
    items:
      - type: SLE-SERVER-Info
        data: { version: 1, arch: x86_64, cpus: 8 }
  - name: db-1-info
    client: db-1
    customer: EXAMPLE-CUSTOMER
    items:
      # JSON as text is sent byte for byte.
      - type: SLE-SERVER-Info
        data: '{"version":1,"load":1.0,"diskBytes":9007199254740993}'

series:
  - name: web-1-up
    labels: { __name__: up, job: node, instance: web-1 }
    value: 1
  - name: db-1-load
    labels: { __name__: node_load1, job: node, instance: db-1 }
    value: 0.25
