# docker build -t the-name the-context
# the-login
# docker run -p 9000:9000 -v the-name-data:/app/data the-name

FROM node:24-bookworm-slim AS build
WORKDIR /project
COPY . .
RUN the-install
WORKDIR /project/the-place/
# Packages that production does not need, such as @electric-sql/pglite.
ARG OMIT=
RUN npx --no-install tenon build --bundle --omit="$OMIT"

FROM node:24-bookworm-slim
ENV NODE_ENV=production
WORKDIR /app
COPY --from=build /project/the-place/dist .
RUN mkdir data && chown node data
VOLUME /app/data
USER node
EXPOSE 9000
# With no shell or npm in between, Node itself receives SIGTERM.
CMD ["node", "main.js"]
