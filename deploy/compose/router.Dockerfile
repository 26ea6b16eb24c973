# An unmodified FRR for the projects that rsct compose writes. A base that has FRR needs no network.
ARG DEBIAN_IMAGE=debian:bookworm-slim
FROM ${DEBIAN_IMAGE}
RUN [ -x /usr/lib/frr/bgpd ] || { apt-get update \
    && apt-get install -y --no-install-recommends frr && rm -rf /var/lib/apt/lists/*; }
CMD ["sh", "/etc/rsct/router.sh"]
