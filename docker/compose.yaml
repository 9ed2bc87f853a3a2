# Edit trial.toml beside this file, then: docker compose up -d --build
name: wearwatch

x-part: &part
  image: wearwatch
  build: { context: .., dockerfile: docker/Dockerfile }
  pull_policy: never
  init: true
  restart: unless-stopped
  cap_drop: [ALL]
  environment:
    MONITOR_PASSWORD_HASH: ${MONITOR_PASSWORD_HASH:?make one with wearwatch password}
  volumes:
    - ./trial.toml:/trial/trial.toml:ro
    - data:/trial/data
  logging: { driver: local }

x-check: &check
  interval: 20s
  timeout: 10s
  start_period: 60s

x-agent: &agent
  <<: *part
  depends_on:
    broker: { condition: service_healthy }

services:
  broker:
    <<: *part
    command: [agent, broker, trial.toml]
    ports: ["127.0.0.1:1883:1883"]
    healthcheck: { <<: *check, test: [CMD, wearwatch, health, trial.toml, --part, broker] }
  record:
    <<: *agent
    command: [agent, record, trial.toml]
    healthcheck: { <<: *check, test: [CMD, wearwatch, health, trial.toml, --part, record] }
  process:
    <<: *agent
    command: [agent, process, trial.toml]
    healthcheck: { <<: *check, test: [CMD, wearwatch, health, trial.toml, --part, process] }
  alert:
    <<: *agent
    command: [agent, alert, trial.toml]
    healthcheck: { <<: *check, test: [CMD, wearwatch, health, trial.toml, --part, alert] }
  acquire:
    <<: *agent
    command: [agent, acquire, trial.toml]
    healthcheck: { <<: *check, test: [CMD, wearwatch, health, trial.toml, --part, acquire] }
  monitor:
    <<: *part
    command: [monitor, trial.toml]
    ports: ["127.0.0.1:8501:8501"]
    healthcheck: { <<: *check, test: [CMD, wearwatch, health, trial.toml, --part, monitor] }

volumes:
  data:
