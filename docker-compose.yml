# Run deploy/setup.sh once, and then `docker compose up --detach`. See docs/deployment.md.

x-confined: &confined
  user: "1883:1883"
  read_only: true
  tmpfs: [/tmp]
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]
  restart: unless-stopped
  logging:
    driver: local # Unlike the default, it rotates.

x-agent: &agent
  <<: *confined
  build: .
  depends_on:
    broker: { condition: service_healthy }
  stop_grace_period: 20s
  healthcheck:
    # Healthy while its states come back from the broker.
    test:
      - CMD
      - python
      - -c
      - >-
        import os, moodwire_feed;
        next(moodwire_feed.subscribe(device=os.environ["MOODWIRE_DEVICE"], timeout=10))
    interval: 60s
    timeout: 20s
    start_period: 30s

services:
  broker:
    <<: *confined
    image: eclipse-mosquitto:2.0
    command: [mosquitto, -c, /mosquitto/config/mosquitto.conf]
    volumes:
      - ./deploy/mosquitto.conf:/mosquitto/config/mosquitto.conf:ro
      - logins:/logins:ro
    ports: ["${BIND_ADDRESS:-127.0.0.1}:${MQTT_PORT:-1883}:1883"]
    healthcheck:
      # Healthy while it turns a stranger away, which needs no password on a command line.
      test:
        - CMD-SHELL
        - mosquitto_pub -h 127.0.0.1 -p 1883 -t health -n 2>&1 | grep -q "not authorised"
      interval: 10s
      timeout: 5s

  database:
    <<: *confined
    image: postgres:17
    user: postgres
    read_only: false
    environment:
      POSTGRES_USER: moodwire
      POSTGRES_DB: moodwire
      POSTGRES_PASSWORD: ${DATABASE_PASSWORD:?Run deploy/setup.sh first}
    volumes: ["database:/var/lib/postgresql/data"]
    healthcheck:
      test: [CMD, pg_isready, --host=127.0.0.1, --port=5432, --username=moodwire]
      interval: 10s
      timeout: 5s
      start_period: 60s

  server: &server
    <<: *confined
    build: .
    command: [serve, --host, 0.0.0.0, --port, "8000"]
    environment: &server-settings
      MOODWIRE_BROKER: mqtt://broker:1883
      MOODWIRE_USERNAME: server
      MOODWIRE_PASSWORD: ${SERVER_PASSWORD:?Run deploy/setup.sh first}
      MOODWIRE_DB: postgresql://moodwire@database:5432/moodwire
      PGPASSWORD: ${DATABASE_PASSWORD:?Run deploy/setup.sh first}
      MOODWIRE_RETENTION_DAYS: ${RETENTION_DAYS:-}
    volumes: ["logins:/data"]
    ports: ["${BIND_ADDRESS:-127.0.0.1}:${HTTP_PORT:-8000}:8000"]
    depends_on:
      broker: { condition: service_healthy }
      database: { condition: service_healthy }
    healthcheck:
      test:
        - CMD
        - python
        - -c
        - >-
          import http.client, json, sys; server = http.client.HTTPConnection("127.0.0.1:8000");
          server.request("GET", "/healthz"); sys.exit(json.load(server.getresponse())["status"] != "ok")
      interval: 30s
      timeout: 10s
      start_period: 30s

  # In place of `server`: docker compose up --detach --scale store=4 store show
  store:
    <<: *server
    profiles: [fleet]
    command: [serve, --host, 0.0.0.0, --port, "8000", --share, moodwire, --store-only]
    ports: []

  show:
    <<: *server
    profiles: [fleet]
    command: [serve, --host, 0.0.0.0, --port, "8000", --show-only]
    environment:
      <<: *server-settings
      MOODWIRE_RETENTION_DAYS: ""

  agent:
    <<: *agent
    command: [run, sim]
    environment:
      MOODWIRE_BROKER: mqtt://broker:1883
      MOODWIRE_DEVICE: sim
      MOODWIRE_USERNAME: sim
      MOODWIRE_PASSWORD: ${SIM_PASSWORD:?Run deploy/setup.sh first}
    volumes: ["agent:/data"]

  headset:
    <<: *agent
    profiles: [headset]
    command: [run, "${HEADSET:-cyton}:/dev/ttyUSB0"]
    environment:
      MOODWIRE_BROKER: mqtt://broker:1883
      MOODWIRE_DEVICE: headset
      MOODWIRE_USERNAME: headset
      MOODWIRE_PASSWORD: ${HEADSET_PASSWORD:?Run deploy/setup.sh first}
    devices: ["${SERIAL_PORT:-/dev/ttyUSB0}:/dev/ttyUSB0"]
    group_add: ["${SERIAL_GROUP:-20}"]
    volumes: ["headset:/data"]

  # docker compose run --rm credentials add NAME --role ROLE
  credentials:
    <<: *confined
    profiles: [tools]
    build: .
    entrypoint: [moodwire, credentials]
    command: [list]
    restart: "no"
    logging:
      driver: none # It prints passwords.
    network_mode: none
    volumes: ["logins:/data"]

volumes:
  agent:
  database:
  headset:
  logins:
