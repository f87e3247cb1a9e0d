import { once } from 'node:events';
import { createServer } from 'node:http';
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

/** A loopback HTTP server, for answers that Ceph cannot be made to give. */
export async function scripted(handle) {
  const server = createServer(handle);
  await once(server.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => server.close().closeAllConnections());
  return {
    bucket: 'scripted',
    endpoint: `http://127.0.0.1:${server.address().port}`,
    credentials: { accessKeyId: 'id', secretAccessKey: 'hunter2', sessionToken: 'session-hunter2' },
  };
}

/** Records the requests that a client sends from now on. */
export function record(client) {
  const requests = [];
  const middleware = (next, context) => (args) => {
    requests.push({ command: context.commandName, ...args.request });
    return next(args);
  };
  client.middlewareStack.add(middleware, { step: 'deserialize' });
  return requests;
}

export const failure = (work) =>
  work.then(
    () => Promise.reject(new Error('It did not fail.')),
    (error) => error,
  );

export const textAt = async (store, key) => (await store.get(key))?.text();
