services:
  app:
    environment:
      TENON_MONGODB__DEFAULT__URL: mongodb://mongodb:27017/app?replicaSet=app
    depends_on:
      mongodb: { condition: service_healthy }

  mongodb:
    image: mongo:7.0.25
    command: [--replSet, app, --bind_ip_all]
    volumes: ['mongodb:/data/db']
    healthcheck:
      interval: 5s
      retries: 30
      # Transactions need a replica set, so the first check makes one of this single node.
      test:
        - CMD
        - mongosh
        - --quiet
        - --eval
        - >-
          if (!db.hello().setName) rs.initiate({ _id: 'app', members: [{ _id: 0, host: 'mongodb:27017' }] });
          quit(db.hello().isWritablePrimary ? 0 : 1)

volumes:
  mongodb:
