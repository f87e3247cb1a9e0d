services:
  app:
    environment:
      TENON_REDIS__DEFAULT__URL: redis://redis:6379
    depends_on:
      redis: { condition: service_healthy }

  redis:
    image: redis:7.0.15-bookworm
    volumes: ['redis:/data']
    healthcheck:
      interval: 5s
      retries: 30
      test: [CMD, redis-cli, ping]

volumes:
  redis:
