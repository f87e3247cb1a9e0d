import {
  AbortMultipartUploadCommand,
  CompleteMultipartUploadCommand,
  CreateMultipartUploadCommand,
  type CompletedPart,
  type CreateMultipartUploadRequest,
  type S3Client,
} from '@aws-sdk/client-s3';
import type { DriverCall } from '@tenon/storage';
import { nameOf } from '../errors.js';

export const MAX_PARTS = 10_000;

export interface Place {
  readonly Bucket: string;
  readonly Key: string;
}

export type PartSender = (
  part: Place & { UploadId: string; PartNumber: number },
  abortSignal: AbortSignal,
) => Promise<Omit<CompletedPart, 'PartNumber'>>;

/** Builds one object from the parts that `senders` yields, `concurrency` at a time. */
export async function multipart(
  client: S3Client,
  request: CreateMultipartUploadRequest & Place,
  senders: AsyncIterator<PartSender> | Iterator<PartSender>,
  concurrency: number,
  call: DriverCall,
): Promise<string | undefined> {
  const { Bucket, Key } = request;
  // With no signal: were this cut short, the upload would exist and its id be lost.
  const { UploadId } = await client.send(new CreateMultipartUploadCommand(request));
  const upload = { Bucket, Key, UploadId: UploadId! };
  const running = new Map<AbortController, Promise<void>>();
  call.onFailure(async () => {
    // A part that landed after the abort would stay in the bucket.
    for (const controller of running.keys()) controller.abort();
    await Promise.allSettled(running.values());
    await client.send(new AbortMultipartUploadCommand(upload)).catch((error) => {
      if (nameOf(error) !== 'NoSuchUpload') throw error;
    });
  });

  // Whatever is being awaited, a failed part or an abort must be heard at once.
  let failure: { error: unknown } | undefined;
  let interrupt: (error: unknown) => void = () => {};
  const fail = (error: unknown): void => interrupt((failure ??= { error }).error);
  const wait = <T>(work: T | Promise<T>): Promise<T> =>
    new Promise((resolve, reject) => {
      interrupt = reject;
      if (failure) reject(failure.error);
      Promise.resolve(work).then(resolve, reject);
    });
  call.signal.throwIfAborted();
  call.signal.addEventListener('abort', () => fail(call.signal.reason));

  const Parts: CompletedPart[] = [];
  for (let PartNumber = 1; ; PartNumber++) {
    const next = await wait(senders.next());
    if (next.done) break;
    if (running.size >= concurrency) await wait(Promise.race(running.values()));
    const controller = new AbortController();
    const sent = next.value({ ...upload, PartNumber }, controller.signal).then((part) => {
      Parts[PartNumber - 1] = { ...part, PartNumber };
      running.delete(controller);
    }, fail);
    running.set(controller, sent);
  }
  await wait(Promise.all(running.values()));

  // With no signal: the object may be replaced from here on, and the caller must hear of it.
  const complete = new CompleteMultipartUploadCommand({ ...upload, MultipartUpload: { Parts } });
  return (await client.send(complete)).ETag;
}
