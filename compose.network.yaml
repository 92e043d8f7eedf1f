# For a Docker host with no SPI, whose outputs are all on the network. See docs/boards.md.
x-common: &common
  image: ledbridge:local
  pull_policy: never
  network_mode: host # multicast does not cross Docker's own networks
  volumes:
    - ./config:/etc/ledbridge:ro
    - state:/var/lib/ledbridge # It has the state file, and any show that was recorded.
  environment:
    LEDBRIDGE_WEB_TOKEN: "${LEDBRIDGE_WEB_TOKEN:-}"
    LEDBRIDGE_MQTT_PASSWORD: "${LEDBRIDGE_MQTT_PASSWORD:-}"
  read_only: true
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]
  logging:
    driver: json-file
    options: {max-size: 1m, max-file: "3"}

services:
  ledbridge:
    <<: *common
    build: .
    container_name: ledbridge
    restart: unless-stopped
    depends_on:
      check: {condition: service_completed_successfully}
    # For a board on USB:
    # devices: [/dev/ttyUSB0]
    # group_add: ["${DIALOUT_GID:-20}"]

  # `up` stops here on a bad config, where the bridge would restart for ever.
  check:
    <<: *common
    command: [check]

  init:
    <<: *common
    profiles: [tools]
    entrypoint: [ledbridge, init, /etc/ledbridge/config.yaml, --boards]
    volumes: ["./config:/etc/ledbridge"]

volumes:
  state:
