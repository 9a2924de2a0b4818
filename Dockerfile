# docs/containers.md says how to run the image. workerd needs glibc, so Alpine will not do.
FROM node:24-bookworm-slim AS build
WORKDIR /build
COPY . .
RUN npm ci --no-audit --no-fund && npm pack
RUN npm install --no-audit --no-fund --prefix /opt/telemetry-relay ./telemetry-relay-*.tgz

FROM node:24-bookworm-slim
# workerd trusts the system's certificates. Each reload leaves an ended process, which tini collects.
RUN apt-get update && apt-get install -y --no-install-recommends ca-certificates tini && rm -rf /var/lib/apt/lists/*
COPY --from=build /opt/telemetry-relay /opt/telemetry-relay
RUN install -d -o 1000 -g 0 -m 770 /var/lib/telemetry-relay
ENV PATH=/opt/telemetry-relay/node_modules/.bin:$PATH
USER 1000:1000
VOLUME /var/lib/telemetry-relay
EXPOSE 8787
HEALTHCHECK --timeout=15s --start-period=1m \
  CMD ["node", "-e", "fetch('http://127.0.0.1:8787/healthz/ready').then(({ ok }) => process.exit(ok ? 0 : 1))"]
ENTRYPOINT ["tini", "--", "telemetry-relay"]
CMD ["serve", "--config=/etc/telemetry-relay/relay.yaml", "--data=/var/lib/telemetry-relay", "--listen=0.0.0.0:8787"]
