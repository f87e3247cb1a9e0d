# The image of one sample app: docker build --build-arg APP=ticker .

FROM node:24.11.1-bookworm-slim AS build
WORKDIR /app
COPY . .
RUN npm ci --ignore-scripts
RUN npx nx run-many --targets build --projects '@tenon-apps/*'

FROM build AS prune
ARG APP=library
RUN npm ci --ignore-scripts --omit=dev --workspace apps/$APP

FROM node:24.11.1-bookworm-slim
ARG APP=library
ENV NODE_ENV=production
ENV TENON_HTTP__HOST=0.0.0.0
COPY --from=prune /app/node_modules /app/node_modules
COPY --from=prune /app/packages /app/packages
COPY --from=prune /app/apps/$APP /app/apps/$APP
WORKDIR /app/apps/$APP
USER node
# With no shell or npm in between, Node itself receives SIGTERM.
CMD ["node", "--enable-source-maps", "dist/main.js"]
