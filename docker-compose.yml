# A server, its workers and the dashboard. docs/deployment.md explains.
#   export TSPMP_PASSWORD=...
#   docker compose up --build --detach --scale worker=4
name: tspmp

x-tspmp: &tspmp
  build:
    context: .
    dockerfile: deploy/Dockerfile
  init: true
  restart: unless-stopped
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]

services:
  server:
    <<: *tspmp
    command: [server, --port, "6379", --bind, 0.0.0.0]
    environment:
      TSPMP_PASSWORD: ${TSPMP_PASSWORD:?Set TSPMP_PASSWORD to a long random password}
    ports: ["${TSPMP_PUBLISH:-127.0.0.1:6379}:6379"]
    volumes: ["data:/data"]
    stop_grace_period: 60s
    healthcheck:
      test: [CMD, tspmp, ping]
      interval: 10s
      timeout: 8s
      start_period: 60s

  worker:
    <<: *tspmp
    # Jobs get most of the grace period below. The rest is for handing back what is left.
    command: [worker, --wait-for-server, --grace-seconds, "110"]
    environment:
      TSPMP_URL: redis://server:6379
      TSPMP_PASSWORD: ${TSPMP_PASSWORD:?Set TSPMP_PASSWORD to a long random password}
    # A worker starts one process for each core that it may use.
    cpus: ${TSPMP_WORKER_CPUS:-1}
    depends_on:
      server:
        condition: service_healthy
    stop_grace_period: 120s
    healthcheck:
      test: [CMD, tspmp, ping, --worker]
      interval: 60s
      timeout: 8s
      start_period: 60s

  dashboard:
    <<: *tspmp
    command: [dashboard, --port, "8380", --bind, 0.0.0.0]
    environment:
      TSPMP_URL: redis://server:6379
      TSPMP_PASSWORD: ${TSPMP_PASSWORD:?Set TSPMP_PASSWORD to a long random password}
      # If this is empty, one is made: docker compose exec dashboard cat /data/dashboard-password
      TSPMP_DASHBOARD_PASSWORD: ${TSPMP_DASHBOARD_PASSWORD:-}
    ports: ["${TSPMP_DASHBOARD_PUBLISH:-127.0.0.1:8380}:8380"]
    healthcheck:
      test: [CMD, bash, -c, "</dev/tcp/127.0.0.1/8380"]
      interval: 60s
      timeout: 8s
      start_period: 60s

volumes:
  data:
