# See "Containers" in docs/operations.md. In short:
#   printf 'POSTGRES_PASSWORD=%s\nREDIS_PASSWORD=%s\n' $(openssl rand -hex 24) $(openssl rand -hex 24) > .env
#   docker compose run --rm gateway spreadlens keys create admin --role write
#   docker compose up -d

x-spreadlens: &spreadlens
  build: .
  init: true
  restart: unless-stopped
  stop_grace_period: 30s
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]
  environment:
    SPREADLENS_DATABASE_URL: postgresql://spreadlens:${POSTGRES_PASSWORD:?set it in .env}@postgres:5432/spreadlens
    SPREADLENS_BROKER_URL: redis://:${REDIS_PASSWORD:?set it in .env}@redis:6379/0
    SPREADLENS_HTTP_PORT: ${SPREADLENS_HTTP_PORT:-8000}
    SPREADLENS_WORKERS: ${SPREADLENS_WORKERS:-1}
    # Each of these takes its value from .env or the shell, if it is set there.
    SPREADLENS_LOG_LEVEL:
    SPREADLENS_ROOT_PATH:
    SPREADLENS_THREADS:
    SPREADLENS_LEASE_SECONDS:
    SPREADLENS_MAX_RETRIES:
    SPREADLENS_JOB_TIMEOUT_SECONDS:
    SPREADLENS_JOB_MEMORY_MB:
    SPREADLENS_RETENTION_DAYS:
    SPREADLENS_MAX_UPLOAD_MB:
    SPREADLENS_MAX_UNPACKED_MB:
    SPREADLENS_MAX_REQUEST_MB:
    SPREADLENS_MAX_ROWS:
    SPREADLENS_MAX_COLUMNS:
    SPREADLENS_MAX_JSON_DEPTH:
    SPREADLENS_MAX_QUEUED_JOBS:
    SPREADLENS_MAX_REQUESTS_PER_SECOND:
    SPREADLENS_MAX_STALL_SECONDS:
    SPREADLENS_MAX_ESTIMATED_SECONDS:
    SPREADLENS_WEBHOOK_HOSTS:
    SPREADLENS_WEBHOOK_SECRET:
  depends_on:
    migrate:
      condition: service_completed_successfully
    redis:
      condition: service_healthy

services:
  postgres:
    image: postgres:15-bookworm
    restart: unless-stopped
    environment:
      POSTGRES_USER: spreadlens
      POSTGRES_DB: spreadlens
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?set it in .env}
    volumes:
      - postgres:/var/lib/postgresql/data
    healthcheck:
      test: [CMD, pg_isready, --host, 127.0.0.1, --username, spreadlens]
      interval: 5s
      retries: 12

  redis: # it only wakes workers, so it keeps nothing
    image: redis:7-bookworm
    restart: unless-stopped
    command: [redis-server, --save, "", --requirepass, "${REDIS_PASSWORD:?set it in .env}"]
    environment:
      REDISCLI_AUTH: ${REDIS_PASSWORD:?set it in .env}
    healthcheck:
      test: [CMD, redis-cli, -e, ping]
      interval: 5s
      retries: 12

  migrate:
    <<: *spreadlens
    command: [spreadlens, migrate]
    restart: "no"
    healthcheck:
      disable: true
    depends_on:
      postgres:
        condition: service_healthy

  gateway:
    <<: *spreadlens
    command: [spreadlens, serve, --host, 0.0.0.0]
    ports:
      # Put a TLS proxy in front to serve other hosts.
      - 127.0.0.1:${SPREADLENS_HTTP_PORT:-8000}:${SPREADLENS_HTTP_PORT:-8000}
    healthcheck:
      test: [CMD, spreadlens, health, gateway]
      interval: 15s
      timeout: 10s
      start_period: 30s

  worker:
    <<: *spreadlens
    command: [spreadlens, worker]
    deploy:
      replicas: 2
    healthcheck:
      test: [CMD, spreadlens, health, worker]
      interval: 30s
      timeout: 15s
      start_period: 30s

volumes:
  postgres:
