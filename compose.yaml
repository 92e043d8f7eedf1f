# See docs/install.md. The config is config/config.yaml, and the group numbers are in .env.
x-common: &common
  image: ledbridge:local
  pull_policy: never # it is built here, so `up` needs no internet
  network_mode: host # multicast does not cross Docker's own networks
  group_add:
    - "${SPI_GID:?put the number of the spi group in .env, as docs/install.md shows}"
    - "${DIALOUT_GID:-20}"
    - "${GPIO_GID:-65533}" # for a relay; the default is no group at all
  volumes:
    # The folder, not the file: an editor replaces the file, and a file mount keeps the old one.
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
    devices:
      - /dev/spidev0.0
      # - /dev/ttyGS0
      # - /dev/gpiochip0 # On a Pi 5 it may be gpiochip4 or 15, and the doctor names it.

  # `up` stops here on a bad config, where the bridge would restart for ever.
  check:
    <<: *common
    command: [check]

  # These two have no devices, so they also start while SPI is off.
  init:
    <<: *common
    profiles: [tools]
    entrypoint: [ledbridge, init, /etc/ledbridge/config.yaml]
    volumes: ["./config:/etc/ledbridge"]

  doctor:
    <<: *common
    profiles: [tools]
    entrypoint: [ledbridge, doctor, --host-files, /host]
    volumes:
      - ./config:/etc/ledbridge:ro
      - state:/var/lib/ledbridge
      - .:/host/compose:ro
      - /boot:/host/boot:ro
      - /dev:/host/dev:ro
      - /sys:/host/sys:ro
      - /etc/systemd/system:/host/etc/systemd/system:ro

volumes:
  state:
