# Any Debian or Ubuntu base whose python3 is 3.11 or later will do.
ARG BASE_IMAGE=debian:bookworm-slim

FROM ${BASE_IMAGE} AS runtime
RUN apt-get update \
    && apt-get install --yes --no-install-recommends bwa ca-certificates python3 tini \
    && rm -rf /var/lib/apt/lists/* /var/cache/apt/*.bin

FROM runtime AS build
RUN apt-get update && apt-get install --yes --no-install-recommends g++ python3-dev python3-pip zlib1g-dev
ENV PIP_NO_CACHE_DIR=1 PIP_ROOT_USER_ACTION=ignore
WORKDIR /source
COPY requirements.lock .
RUN python3 -m venv --without-pip /opt/hicloom \
    && python3 -m pip --python /opt/hicloom/bin/python install --no-deps --no-compile --requirement requirements.lock
COPY . .
# The root file system is read-only in service, so bytecode is made here, once the libraries' own tests are gone.
RUN python3 -m pip --python /opt/hicloom/bin/python install --no-deps --no-compile . \
    && find /opt/hicloom/lib -type d -name tests -prune -exec rm -r {} + \
    && python3 -m compileall -q -j 0 --invalidation-mode unchecked-hash /opt/hicloom/lib
RUN /opt/hicloom/bin/hicloom compile --shared

FROM runtime
LABEL org.opencontainers.image.title=hicloom org.opencontainers.image.licenses=MIT \
    org.opencontainers.image.description="Turns a draft genome and Hi-C contacts into chromosomes"
COPY --from=build /opt/hicloom /opt/hicloom
RUN useradd --uid 10001 --user-group --home-dir /scratch --no-create-home hicloom \
    && install -d -o hicloom -g hicloom /scratch /data
ENV PATH=/opt/hicloom/bin:$PATH HOME=/scratch PYTHONUNBUFFERED=1
USER 10001:10001
WORKDIR /data
EXPOSE 8000
# tini reaps the aligners that a cancelled stage leaves behind.
ENTRYPOINT ["tini", "-s", "--", "hicloom"]
CMD ["--help"]
