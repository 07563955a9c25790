# Two replicas, one PostgreSQL and a balancer on one machine. See docs/reference/operations.md.
name: bronpoort

x-replica: &replica
  build: {context: .., dockerfile: deploy/Containerfile}
  environment:
    PGPASSWORD: ${POSTGRES_PASSWORD:?choose a password for the database}
    BRONPOORT_SERVER__URL: ${BRONPOORT_URL:-https://localhost:8443}
    BRONPOORT_SERVER__PORT: "8443"
    BRONPOORT_SERVER__PUBLIC_PORT: "8444"
    BRONPOORT_SERVER__DRAIN_DELAY_SECONDS: "3"
    # Every other database that holds state is named in bronpoort.toml, with this same URL.
    BRONPOORT_LOGBOOK__DATABASE: postgresql://bronpoort@database/bronpoort
  volumes:
    - ${INSTALLATION:?name the folder with bronpoort.toml}:/etc/bronpoort:ro
  read_only: true
  tmpfs: [/tmp, "/var/lib/bronpoort:uid=10001,gid=10001,mode=0700"]
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]
  ulimits: {core: 0}
  stop_grace_period: 90s
  restart: unless-stopped
  depends_on:
    database: {condition: service_healthy}

services:
  replica-a: *replica
  replica-b: *replica

  balancer:
    image: haproxy:lts
    volumes:
      - ./haproxy.cfg:/usr/local/etc/haproxy/haproxy.cfg:ro
      - ${INSTALLATION}/pki/ca.pem:/etc/bronpoort/pki/ca.pem:ro
    ports: ["${PUBLISH_ON:-127.0.0.1}:8443:8443", "${PUBLISH_ON:-127.0.0.1}:8444:8444"]
    restart: unless-stopped
    depends_on:
      # It looks the replicas' addresses up when it starts.
      replica-a: {condition: service_started, restart: true}
      replica-b: {condition: service_started, restart: true}

  database:
    image: postgres:15
    environment:
      POSTGRES_USER: bronpoort
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD}
    volumes: ["database:/var/lib/postgresql/data"]
    healthcheck:
      test: [CMD, pg_isready, --host=127.0.0.1, --username=bronpoort]
      interval: 2s
      retries: 30
    restart: unless-stopped

volumes:
  database:
