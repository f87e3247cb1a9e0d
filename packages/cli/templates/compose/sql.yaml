services:
  app:
    build:
      args:
        OMIT: '@electric-sql/pglite'
    environment:
      DATABASE_URL: postgres://app:app-secret@postgres:5432/app
    depends_on:
      postgres: { condition: service_healthy }

  postgres:
    image: postgres:15.14-bookworm
    environment: { POSTGRES_USER: app, POSTGRES_PASSWORD: app-secret, POSTGRES_DB: app }
    volumes: ['postgres:/var/lib/postgresql/data']
    healthcheck:
      interval: 5s
      retries: 30
      # Over TCP, since the server that sets up a new volume listens only on its socket.
      test: [CMD, pg_isready, --host=127.0.0.1, --username=app, --dbname=app]

volumes:
  postgres:
