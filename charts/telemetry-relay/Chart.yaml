apiVersion: v2
name: telemetry-relay
description: A relay for metrics and telemetry that keeps what it acknowledges
version: 0.2.0
appVersion: "0.2.0"
