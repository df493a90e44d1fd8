# Any base with node and npm on its PATH will do.
ARG BASE_IMAGE=node:26-slim

FROM ${BASE_IMAGE} AS build
WORKDIR /app
COPY package.json package-lock.json tsconfig.json ./
# Optional packages are needed here: the binaries of the compiler and the bundler are among them.
RUN npm ci --ignore-scripts
COPY src src
COPY scripts/build-page.js scripts/
RUN node scripts/build-page.js && node_modules/.bin/tsc && chmod +x dist/cli/main.js
# chdb, at 540 MB, is optional too, and so stays out of the image.
RUN npm ci --ignore-scripts --omit=dev --omit=optional

FROM ${BASE_IMAGE}
WORKDIR /app
COPY --from=build /app/node_modules node_modules
COPY --from=build /app/dist dist
COPY package.json ./
COPY proto proto
COPY config config
RUN ln -s /app/dist/cli/main.js /usr/local/bin/containerd-collector
# It runs as root, which owns containerd's socket. It needs no capability, and writes only to its data directory.
ENV STATE_DIRECTORY=/var/lib/containerd-collector
ENTRYPOINT ["containerd-collector"]
CMD ["--config", "/etc/containerd-collector/config.yaml"]
