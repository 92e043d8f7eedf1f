# ffmpeg feeds an HDMI capture stick to a picture input. Copy this file beside compose.yaml, and run:
#   echo "VIDEO_GID=$(getent group video | cut -d: -f3)" >> .env
#   docker compose up -d --build --wait
# Start from the config.yaml beside this file, which leaves the wall dark while the TV is off.
services:
  capture:
    build:
      dockerfile_inline: |
        FROM debian:bookworm-slim
        RUN apt-get update && apt-get install -y --no-install-recommends ffmpeg
    image: ledbridge-capture:local
    pull_policy: never
    restart: unless-stopped # ffmpeg ends when the bridge restarts
    depends_on: [ledbridge]
    network_mode: host
    user: "10001:${VIDEO_GID:-44}"
    devices: [/dev/video0]
    read_only: true
    cap_drop: [ALL]
    logging:
      options: {max-size: 1m}
    command: >-
      ffmpeg -nostdin -loglevel error -fflags nobuffer
      -f v4l2 -framerate 30 -video_size 640x480 -i /dev/video0
      -vf scale=160:90 -f image2pipe -c:v ppm tcp://127.0.0.1:19400
