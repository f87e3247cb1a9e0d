services:
  app:
    environment:
      TENON_STORAGE__DEFAULT__STORE: s3.default
