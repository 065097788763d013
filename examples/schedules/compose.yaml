# SOURCE=https://example.org/sparql docker compose up --detach
# To accept findings: docker compose run --rm audit accept --state state
services:
  audit:
    build:
      context: ../..
      dockerfile: docker/Dockerfile
    command: audit ${SOURCE:?the endpoint} --state state --every 1h --webhook=${WEBHOOK:-}
    environment: [COSE_USER, COSE_PASSWORD, COSE_TOKEN]
    volumes: ["audit:/data"]
    restart: unless-stopped
volumes:
  audit:
