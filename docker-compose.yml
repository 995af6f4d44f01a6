# Put POSTGRES_PASSWORD and REDIS_PASSWORD (letters and digits) in a file named .env; then:
#   docker compose up -d && docker compose exec api restock keys create erp
name: restock

x-restock: &restock
  build: .
  init: true
  environment:
    RESTOCK_DATABASE_URL: postgresql://restock:${POSTGRES_PASSWORD:?set it in .env}@postgres/restock
    RESTOCK_BROKER_URL: redis://:${REDIS_PASSWORD:?set it in .env}@redis:6379/0

x-after-migration: &after-migration
  restart: unless-stopped
  stop_grace_period: 20s
  depends_on:
    migrate: {condition: service_completed_successfully}
    redis: {condition: service_healthy}

services:
  postgres:
    image: postgres:15
    restart: unless-stopped
    environment:
      POSTGRES_USER: restock
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?set it in .env}
    volumes: [database:/var/lib/postgresql/data]
    healthcheck:
      test: [CMD, pg_isready, --host, 127.0.0.1, --username, restock]
      interval: 3s
      retries: 20

  redis:
    image: redis:7
    restart: unless-stopped
    # It keeps nothing on disk: the database knows every job.
    command: [redis-server, --save, "", --requirepass, "${REDIS_PASSWORD:?set it in .env}"]
    environment:
      REDISCLI_AUTH: ${REDIS_PASSWORD:?set it in .env}
    healthcheck:
      test: [CMD-SHELL, redis-cli ping | grep -q PONG]
      interval: 3s
      retries: 20

  migrate:
    <<: *restock
    command: [restock, migrate]
    healthcheck: {disable: true}
    depends_on:
      postgres: {condition: service_healthy}

  api:
    <<: [*restock, *after-migration]
    command: [restock, api, --host, 0.0.0.0, --port, "8000", --keyless, locked]
    ports: ["8000:8000"]

  worker:
    <<: [*restock, *after-migration]
    command: [restock, worker, --workers, "2"]
    healthcheck: {disable: true}

volumes:
  database:
