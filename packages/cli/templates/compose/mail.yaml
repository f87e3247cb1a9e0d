services:
  app:
    environment:
      MAIL_URL: smtp://mail:1025
    depends_on:
      mail: { condition: service_healthy }

  # It delivers nothing, and shows each message at http://127.0.0.1:8025.
  mail:
    image: axllent/mailpit:v1.27.10
    ports: ['127.0.0.1:8025:8025']
    healthcheck:
      interval: 5s
      retries: 30
      test: [CMD, /mailpit, readyz]
