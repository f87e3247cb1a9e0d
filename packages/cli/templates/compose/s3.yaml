services:
  app:
    environment:
      TENON_S3__DEFAULT__ENDPOINT: http://s3:8333
      TENON_S3__DEFAULT__REGION: us-east-1
      TENON_S3__DEFAULT__BUCKET: files
      TENON_S3__DEFAULT__CREATE_BUCKET: 'true'
      TENON_S3__DEFAULT__CREDENTIALS__ACCESS_KEY_ID: app
      TENON_S3__DEFAULT__CREDENTIALS__SECRET_ACCESS_KEY: app-secret
    depends_on:
      s3: { condition: service_healthy }

  s3:
    image: chrislusf/seaweedfs:3.97
    command: server -dir=/data -ip=s3 -ip.bind=0.0.0.0 -master.volumePreallocate=false -s3 -s3.config=/etc/s3.json
    volumes: ['s3:/data', './compose.s3.json:/etc/s3.json:ro']
    healthcheck:
      interval: 5s
      retries: 30
      test: [CMD, wget, -qO-, 'http://127.0.0.1:8333/status']

volumes:
  s3:
