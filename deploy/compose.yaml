# Settings come from deploy/.env; docs/deployment.md lists them. Put a TLS proxy in front of port 8000.
name: deadband

x-deadband: &deadband
  build: { context: .., dockerfile: deploy/Dockerfile }
  restart: unless-stopped
  environment:
    SECRET_KEY: ${SECRET_KEY:?}
    ALLOWED_HOSTS: ${SITE_HOST:?},localhost
    SITE_URL: https://${SITE_HOST:?}
    EMAIL_URL: ${EMAIL_URL:?}
    DEFAULT_FROM_EMAIL: ${DEFAULT_FROM_EMAIL:?}
    DATABASE_URL: postgres://deadband:${POSTGRES_PASSWORD:?}@postgres/deadband
    REDIS_URL: redis://redis:6379/0
    DEADBAND_PROXY_COUNT: ${DEADBAND_PROXY_COUNT:-1}
    DEADBAND_SWEEP_SECONDS: ${DEADBAND_SWEEP_SECONDS:-}
    DEADBAND_STALL_SECONDS: ${DEADBAND_STALL_SECONDS:-}
    DEADBAND_CHUNK_RESOURCES: ${DEADBAND_CHUNK_RESOURCES:-}
    DEADBAND_IDENTITY_HOSTS: ${DEADBAND_IDENTITY_HOSTS:-}
    LOG_LEVEL: ${LOG_LEVEL:-INFO}
  volumes:
    - files:/data
    - ${DROP_ROOT:-./drop}:/drop:ro
  depends_on:
    migrate: { condition: service_completed_successfully }
    redis: { condition: service_healthy }

services:
  migrate:
    <<: *deadband
    command: ["deadband", "migrate"]
    restart: "no"
    depends_on:
      postgres: { condition: service_healthy }

  web:
    <<: *deadband
    command: ["deadband", "serve", "--host", "0.0.0.0", "--processes", "2"]
    ports: ["127.0.0.1:8000:8000"]
    healthcheck:
      test: ["CMD", "python", "-c", "import urllib.request; urllib.request.urlopen('http://localhost:8000/ready/')"]
      interval: 30s

  worker:
    <<: *deadband
    command: ["deadband", "worker", "--concurrency", "2"]
    stop_grace_period: 2m

  beat:
    <<: *deadband
    command: ["deadband", "beat"]

  postgres:
    image: postgres:17
    restart: unless-stopped
    environment:
      POSTGRES_USER: deadband
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?}
    volumes:
      - database:/var/lib/postgresql/data
    healthcheck:
      test: ["CMD", "pg_isready", "-h", "127.0.0.1", "-U", "deadband"]
      interval: 5s

  redis:
    image: redis:7
    restart: unless-stopped
    # The database owns all state, so Redis keeps nothing on disk.
    command: ["redis-server", "--save", ""]
    healthcheck:
      test: ["CMD", "redis-cli", "ping"]
      interval: 5s

volumes:
  database:
  files:
