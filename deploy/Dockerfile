# rsct with CometBFT. From the package's folder: docker build -f deploy/Dockerfile -t rsctchain .
# With no network, put a built package and engine in deploy/ready (see docs/deploying.md).
ARG NODE_IMAGE=node:20-bookworm-slim
ARG GO_IMAGE=golang:1.26-bookworm

FROM ${GO_IMAGE} AS engine
ARG COMETBFT=0.38.27
COPY deploy/ready /ready
RUN out=/engines/cometbft-${COMETBFT} && mkdir -p $out \
    && if [ -f /ready/cometbft ]; then cp /ready/cometbft $out; \
       else CGO_ENABLED=0 GOBIN=$out go install github.com/cometbft/cometbft/cmd/cometbft@v${COMETBFT}; fi \
    && chmod -R a+rX /engines

FROM ${NODE_IMAGE} AS package
COPY . /source
WORKDIR /source
# A checkout is compiled first. An installed package has its dist folder already.
RUN mkdir -p /opt && if [ -d deploy/ready/package ]; then cp -R deploy/ready/package /opt/rsctchain; else \
      if [ -f tsconfig.json ]; then node scripts/build.js; fi \
      && npm install --omit=dev --ignore-scripts --no-audit --no-fund \
      && mkdir /opt/rsctchain && cp -R package.json dist node_modules /opt/rsctchain; \
    fi \
    && chmod -R a+rX /opt/rsctchain && chmod a+x /opt/rsctchain/dist/cli/main.js

FROM ${NODE_IMAGE}
COPY --from=engine /engines /opt/engines
COPY --from=package /opt/rsctchain /opt/rsctchain
# /public is for join files and the genesis, where containers share them through a volume.
RUN ln -s /opt/rsctchain/dist/cli/main.js /usr/local/bin/rsct \
    && mkdir /data /public && chown 1000:1000 /data /public
ENV RSCT_ENGINES=/opt/engines RSCT_HEALTH=http://127.0.0.1:8179/health
USER 1000:1000
WORKDIR /data
VOLUME /data
# The API, BMP, iBGP and the other members' engines.
EXPOSE 8179 1790 1791 26656
# Healthy while the validator is level with the ledger.
HEALTHCHECK --interval=5s --timeout=5s --start-period=5m \
    CMD ["node", "-e", "fetch(process.env.RSCT_HEALTH).then((r) => process.exit(r.ok ? 0 : 1), () => process.exit(1))"]
ENTRYPOINT ["rsct"]
CMD ["run", "--config", "rsct.yaml"]
