# The app in prod mode, with its servers: docker compose up --build
# These passwords are public, so every port is on 127.0.0.1 only. Set your own before you deploy.

services:
  app:
    build:
      context: .
      dockerfile: Dockerfile
    restart: on-failure
    # Long enough for requests, jobs and mail to finish.
    stop_grace_period: 45s
    ports: ['127.0.0.1:9000:9000']
    volumes: ['data:/app/data']
    healthcheck:
      interval: 5s
      retries: 30
      test:
        - CMD
        - node
        - -e
        - fetch('http://127.0.0.1:9000/health/ready').then((r) => process.exit(+!r.ok))

volumes:
  data:
