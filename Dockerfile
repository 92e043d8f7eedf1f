# BASE is any Debian or Raspberry Pi OS image whose python3 is 3.11 or later.
ARG BASE=debian:bookworm-slim

FROM ${BASE} AS python
RUN apt-get update \
 && apt-get install -y --no-install-recommends ca-certificates python3 \
 && rm -rf /var/lib/apt/lists/*

FROM python AS build
# Our extension and spidev are always compiled, and on 32-bit ARM gpiod and zstd too. There numpy
# has no wheel, so it is Debian's.
RUN apt-get update \
 && apt-get install -y --no-install-recommends gcc libc6-dev python3-dev python3-venv \
 && if [ "$(dpkg --print-architecture)" = armhf ]; then \
      apt-get install -y --no-install-recommends python3-numpy python3-yaml; fi
WORKDIR /src
COPY pyproject.toml setup.py README.md LICENSE ./
COPY native native
COPY ledbridge ledbridge
# For a build with no index: --build-arg PIP_OPTIONS="--no-index --find-links /wheels"
ARG PIP_OPTIONS=""
RUN python3 -m venv --system-site-packages /opt/ledbridge \
 && /opt/ledbridge/bin/pip install --no-cache-dir ${PIP_OPTIONS} '.[relay]' \
 && /opt/ledbridge/bin/pip uninstall -y pip setuptools

FROM python
RUN if [ "$(dpkg --print-architecture)" = armhf ]; then \
      apt-get update \
      && apt-get install -y --no-install-recommends python3-numpy python3-yaml \
      && rm -rf /var/lib/apt/lists/*; fi \
 && useradd --uid 10001 --user-group --no-create-home --shell /usr/sbin/nologin ledbridge \
 && install -d -o 10001 -g 10001 /var/lib/ledbridge
COPY --from=build /opt/ledbridge /opt/ledbridge
ENV PATH=/opt/ledbridge/bin:/usr/local/bin:/usr/bin:/bin
USER 10001:10001
HEALTHCHECK --interval=30s --timeout=15s --start-period=30s CMD ["ledbridge", "status", "--health"]
# No shell stands in between, so docker stop's SIGTERM reaches the bridge, which blacks the strips.
ENTRYPOINT ["ledbridge"]
CMD ["run"]
