# Set POSTGRES_PASSWORD and SCORERISK_ADMIN_KEY, then: docker compose up --scale worker=2

x-scorerisk: &scorerisk
  build: .
  init: true
  read_only: true
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]
  restart: unless-stopped
  environment: &database
    SCORERISK_DATABASE_URL: postgresql://scorerisk@postgres/scorerisk
    PGPASSWORD: ${POSTGRES_PASSWORD:?set POSTGRES_PASSWORD}
  depends_on:
    migrate:
      condition: service_completed_successfully

services:
  postgres:
    image: postgres:16
    restart: unless-stopped
    environment:
      POSTGRES_USER: scorerisk
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?set POSTGRES_PASSWORD}
    volumes:
      - postgres:/var/lib/postgresql/data
    healthcheck:
      test: ["CMD", "pg_isready", "--host=127.0.0.1", "--username=scorerisk"]
      interval: 3s
      retries: 30

  migrate:
    <<: *scorerisk
    command: ["migrate"]
    restart: "no"
    healthcheck:
      disable: true
    depends_on:
      postgres:
        condition: service_healthy

  api:
    <<: *scorerisk
    command: ["serve", "--host", "0.0.0.0", "--workers", "0"]
    environment:
      <<: *database
      SCORERISK_ADMIN_KEY: ${SCORERISK_ADMIN_KEY:?set SCORERISK_ADMIN_KEY}
    ports:
      - "127.0.0.1:8000:8000"

  worker:
    <<: *scorerisk
    command: ["worker", "--port", "8000"]

volumes:
  postgres:
