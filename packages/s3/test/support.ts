import { ListMultipartUploadsCommand } from '@aws-sdk/client-s3';
import { openS3 } from '@tenon/s3';
import { openStorage } from '@tenon/storage';
import { onTestFinished } from 'vitest';

process.env.AWS_EC2_METADATA_DISABLED = 'true';

export const MiB = 1024 * 1024;

/** A client and a store on it, both closed when the test ends. */
export async function open(settings, storeSettings = {}) {
  const s3 = await openS3(settings, { name: 's3.default' });
  const storage = await openStorage({ store: s3.storageDriver, ...storeSettings });
  const close = () => storage.close().then(s3.close);
  onTestFinished(close);
  const leftovers = async () => {
    const command = new ListMultipartUploadsCommand({ Bucket: s3.bucket });
    return (await s3.client.send(command)).Uploads?.length ?? 0;
  };
  return { ...s3, store: storage.store, leftovers, close };
}

export const sockets = () =>
  process.getActiveResourcesInfo().filter((kind) => kind === 'TCPSocketWrap').length;
