# The production processes on one machine. docs/operations.md shows how to start them.
name: hicloom

x-hicloom: &hicloom
  build: .
  image: hicloom:local
  pull_policy: never
  read_only: true
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]
  volumes: [/scratch, /tmp]
  environment:
    HICLOOM_DATABASE_URL: postgresql://hicloom:${POSTGRES_PASSWORD:?set POSTGRES_PASSWORD in .env}@postgres/hicloom
    HICLOOM_BROKER_URL: redis://redis:6379/0
    HICLOOM_STORAGE_URL: s3://hicloom
    HICLOOM_S3_ENDPOINT_URL: http://minio:9000
    HICLOOM_S3_PUBLIC_URL: ${S3_PUBLIC_URL:-http://127.0.0.1:9000}
    HICLOOM_REQUIRE_TOKENS: "true"
    HICLOOM_DATA_DIR: /scratch/data
    HICLOOM_SCRATCH_DIR: /scratch/stages
    AWS_ACCESS_KEY_ID: hicloom
    AWS_SECRET_ACCESS_KEY: ${MINIO_PASSWORD:?set MINIO_PASSWORD in .env}
    AWS_EC2_METADATA_DISABLED: "true"
  restart: unless-stopped
  depends_on:
    migrate: {condition: service_completed_successfully}
    redis: {condition: service_healthy}

services:
  api:
    <<: *hicloom
    command: [api, --host=0.0.0.0, --port=8000]
    ports: ["${BIND_ADDRESS:-127.0.0.1}:8000:8000"]
    healthcheck:
      test: [CMD, python, -c, "import urllib.request as u; u.urlopen('http://127.0.0.1:8000/readyz')"]
      interval: 10s
      start_period: 60s

  worker:
    <<: *hicloom
    command: [worker]
    # The scratch folder is named by the host, so a recreated container finds its cache again.
    hostname: worker

  migrate:
    <<: *hicloom
    command: [migrate, --create-bucket]
    restart: "no"
    depends_on:
      postgres: {condition: service_healthy}
      minio: {condition: service_healthy}

  postgres:
    image: postgres:18
    environment:
      POSTGRES_USER: hicloom
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD}
    volumes: ["database:/var/lib/postgresql"]
    restart: unless-stopped
    healthcheck:
      # Over TCP, because the server that sets up a new database listens on its socket only.
      test: [CMD, pg_isready, --host=127.0.0.1, --username=hicloom]
      interval: 5s
      start_period: 60s

  redis:
    image: redis:8
    # Messages are hints that the workers send again, so nothing is saved.
    command: [redis-server, --save, ""]
    restart: unless-stopped
    healthcheck:
      test: [CMD, redis-cli, ping]
      interval: 5s

  minio:
    image: ${MINIO_IMAGE:-quay.io/minio/minio:RELEASE.2025-09-07T16-13-09Z}
    command: [server, /data]
    environment:
      MINIO_ROOT_USER: hicloom
      MINIO_ROOT_PASSWORD: ${MINIO_PASSWORD}
      MINIO_BROWSER: "off"
      MINIO_UPDATE: "off"
      MINIO_CALLHOME_ENABLE: "off"
    # Clients send and fetch files here, by signed links.
    ports: ["${BIND_ADDRESS:-127.0.0.1}:9000:9000"]
    volumes: ["objects:/data"]
    restart: unless-stopped
    healthcheck:
      test: [CMD, mc, ready, local]
      interval: 5s
      start_period: 60s

volumes:
  database:
  objects:
