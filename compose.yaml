# See docs/install.md. The config is config/config.yaml, and the group numbers are in .env.
services:
  ledbridge:
    build: .
    image: ledbridge:local
    pull_policy: build
    container_name: ledbridge
    restart: unless-stopped
    network_mode: host # multicast does not cross Docker's own networks
    devices:
      - /dev/spidev0.0
      # - /dev/ttyGS0
    group_add:
      - "${SPI_GID:?put the number of the spi group in .env, as docs/install.md shows}"
      - "${DIALOUT_GID:-20}"
    environment:
      LEDBRIDGE_WEB_TOKEN: "${LEDBRIDGE_WEB_TOKEN:-}"
    volumes:
      # The folder, not the file: an editor replaces the file, and a file mount keeps the old one.
      - ./config:/etc/ledbridge:ro
    read_only: true
    cap_drop: [ALL]
    security_opt: ["no-new-privileges:true"]
    logging:
      driver: json-file
      options: {max-size: 1m, max-file: "3"}
