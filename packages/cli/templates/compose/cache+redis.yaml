services:
  app:
    environment:
      TENON_CACHE__DEFAULT__STORE: redis.default
