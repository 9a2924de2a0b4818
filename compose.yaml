# docs/containers.md has the steps.
services:
  relay:
    build: .
    image: telemetry-relay
    pull_policy: build
    restart: unless-stopped
    ports: ["8787:8787"]
    volumes:
      # The folder, and not the file: a mounted file stays the old one when an editor replaces it.
      - ./relay-config:/etc/telemetry-relay:ro
      - data:/var/lib/telemetry-relay
    env_file:
      - { path: ./relay-config/secrets.env, required: false }
    read_only: true
    tmpfs: [/tmp]
    cap_drop: [ALL]
    security_opt: ["no-new-privileges:true"]
    # A sender's connection takes up to two.
    ulimits: { nofile: 65536 }
    # The sends and requests in flight finish first.
    stop_grace_period: 45s

volumes:
  data:
