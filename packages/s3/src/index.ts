export { S3Client } from '@aws-sdk/client-s3';
export { openS3, type S3Connection } from './connect.js';
export { default, S3Bucket } from './module.js';
export type { S3Settings } from './settings.js';
