services:
  app:
    environment:
      ADMIN_PASSWORD: ${ADMIN_PASSWORD:?Set it in .env}
