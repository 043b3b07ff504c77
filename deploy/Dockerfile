# From the repository's root: docker build -f deploy/Dockerfile -t streamscore .
FROM node:24-slim AS build
WORKDIR /build
COPY . .
RUN npm run build
# DuckDB is 70 MB, and serves only the sql command.
RUN npm prune --omit=dev --ignore-scripts && rm -rf node_modules/@duckdb

FROM node:24-slim
WORKDIR /app
COPY --from=build /build/package.json package.json
COPY --from=build /build/node_modules node_modules
COPY --from=build /build/dist dist
COPY --from=build /build/examples examples
# Where the embedded log goes. Mount a volume there to keep it.
RUN mkdir .streamscore && chmod 777 .streamscore
# The image's own "node" user, by number so that Kubernetes can tell that it is not root.
USER 1000:1000
EXPOSE 8787 9464
ENTRYPOINT ["node", "/app/dist/cli/main.js"]
CMD ["--help"]
