import {
  CopyObjectCommand,
  GetObjectTaggingCommand,
  HeadObjectCommand,
  PutObjectTaggingCommand,
  UploadPartCommand,
  UploadPartCopyCommand,
  type HeadObjectOutput,
  type S3Client,
  type Tag,
} from '@aws-sdk/client-s3';
import { TenonError } from '@tenon/core';
import type { DriverCall } from '@tenon/storage';
import { isUnsupported, nameOf, statusOf } from '../errors.js';
import type { Settings } from '../settings.js';
import { etagOf } from './description.js';
import { MAX_PARTS, multipart, type PartSender, type Place } from './multipart.js';
import { expecting, provenEtag } from './reply.js';
import { checkListable, dropsExpires, mayRetype, typeToSend } from './services.js';

// The most that S3 copies in one request.
const MAX_COPY = 5 * 2 ** 30;
const TRIES = 3;

class Replaced extends TenonError {
  constructor() {
    super('STORAGE_CHANGED', 'it kept being replaced while it was being copied.');
  }
}

/** Copies on the server. A large object goes in parts, so that no request is silent for long. */
export class Copy {
  private readonly CopySource: string;

  constructor(
    private readonly client: S3Client,
    private readonly settings: Settings,
    private readonly from: Place,
    private readonly to: Place,
    private readonly call: DriverCall,
  ) {
    // The SDK encodes a Key, but sends this header as it is given.
    const path = from.Key.split('/').map(encodeURIComponent).join('/');
    this.CopySource = `${from.Bucket}${from.Bucket.startsWith('arn:') ? '/object' : ''}/${path}`;
  }

  /** Gives `false` if there is no source. */
  async run(): Promise<boolean> {
    await checkListable(this.client, this.to, this.call.signal);
    for (let tries = 1; ; tries++) {
      const source = await this.head();
      if (!source) return false;
      try {
        await this.copy(source);
        return true;
      } catch (error) {
        if (nameOf(error) === 'NoSuchKey') return false;
        // A single request copies whichever version it finds, so parts start again on the new one.
        const changed = [412, 416].includes(statusOf(error)!) || error instanceof Replaced;
        if (!changed) throw error;
        if (tries === TRIES) throw new Replaced();
      }
    }
  }

  private head(place = this.from): Promise<HeadObjectOutput | undefined> {
    return this.client
      .send(new HeadObjectCommand(place), { abortSignal: this.call.signal })
      .catch((error) => (statusOf(error) === 404 ? undefined : Promise.reject(error)));
  }

  private async copy(source: HeadObjectOutput): Promise<void> {
    const size = source.ContentLength ?? 0;
    const step = Math.min(
      MAX_COPY,
      Math.max(this.settings.partSize * 8, Math.ceil(size / MAX_PARTS)),
    );
    // Ceph 16 decodes the source of a part twice, and so misses a key with these characters.
    const large = size > (/[%+?]/.test(this.from.Key) ? MAX_COPY : step);
    const headers = this.headersOf(source);
    // The SDK signs other bytes than it sends for a header that is not ASCII.
    const sendable = !/\P{ASCII}/u.test(JSON.stringify(headers));
    const typed = sendable && mayRetype(this.client, this.to.Key, source.ContentType);
    // R2 takes no condition on a part, and Google Cloud Storage copies no parts at all.
    for (const conditional of large || typed ? [true, false] : []) {
      try {
        return await this.inParts(source, step, conditional);
      } catch (error) {
        if (!isUnsupported(error) && statusOf(error) !== 400) throw error;
      }
    }
    const command = new CopyObjectCommand({
      ...this.to,
      CopySource: this.CopySource,
      ...(source.Expires &&
        sendable &&
        dropsExpires(this.client) && {
          ...headers,
          MetadataDirective: 'REPLACE',
          CopySourceIfMatch: source.ETag,
        }),
    });
    await this.client.send(expecting('CopyObjectResult', command), {
      abortSignal: this.call.signal,
    });
  }

  private async inParts(
    source: HeadObjectOutput,
    step: number,
    conditional: boolean,
  ): Promise<void> {
    const { client, call, CopySource } = this;
    const size = source.ContentLength!;
    function* senders(): Generator<PartSender> {
      // An empty object has no range to copy.
      if (size === 0) {
        yield async (part, abortSignal) => {
          const command = new UploadPartCommand({ ...part, Body: new Uint8Array() });
          return { ETag: provenEtag((await client.send(command, { abortSignal })).ETag) };
        };
      }
      for (let start = 0; start < size; start += step) {
        yield async (part, abortSignal) => {
          const command = new UploadPartCopyCommand({
            ...part,
            CopySource,
            CopySourceRange: `bytes=${start}-${Math.min(start + step, size) - 1}`,
            CopySourceIfMatch: conditional ? source.ETag : undefined,
          });
          const output = await client.send(expecting('CopyPartResult', command), { abortSignal });
          return { ETag: provenEtag(output.CopyPartResult?.ETag) };
        };
      }
    }
    // Parts of two versions must never be joined, and a service may ignore the condition.
    const confirm = async (): Promise<void> => {
      if ((await this.head())?.ETag !== source.ETag) throw new Replaced();
    };
    const options = { abortSignal: call.signal };
    const { TagSet = [] } = source.TagCount
      ? await client.send(new GetObjectTaggingCommand(this.from), options)
      : {};
    const request = { ...this.to, ...this.headersOf(source), Tagging: taggingOf(TagSet) };
    // The call may go on in another way, so the upload cannot wait for it to fail.
    let undo: (() => Promise<unknown>) | undefined;
    const attempt: Pick<DriverCall, 'onAbort' | 'onFailure'> = {
      onAbort: (listener) => call.onAbort(listener),
      onFailure: (given) => call.onFailure((undo = given)),
    };
    let etag: string;
    try {
      etag = await multipart(
        client,
        request,
        senders(),
        this.settings.concurrency,
        attempt,
        confirm,
      );
    } catch (error) {
      if (statusOf(error) || error instanceof Replaced) await undo?.().catch(() => {});
      throw error;
    }
    if (!TagSet.length) return;
    // Ceph drops the tags that an upload in parts begins with. A newer object must not get them.
    const made = await this.head(this.to);
    if (!made || made.TagCount || etagOf(made.ETag) !== etagOf(etag)) return;
    await client.send(new PutObjectTaggingCommand({ ...this.to, Tagging: { TagSet } }), options);
  }

  /** What a single request would copy along with the content, tags aside. */
  private headersOf(source: HeadObjectOutput): object {
    const { ContentEncoding, ContentDisposition, ContentLanguage } = source;
    const { CacheControl, Expires, Metadata } = source;
    const ContentType = typeToSend(this.client, this.to.Key, source.ContentType);
    const content = { ContentType, ContentEncoding, ContentDisposition, ContentLanguage };
    return { ...content, CacheControl, Expires, Metadata };
  }
}

function taggingOf(tags: Tag[]): string | undefined {
  const pairs = tags.map(({ Key = '', Value = '' }) =>
    [Key, Value].map(encodeURIComponent).join('='),
  );
  return pairs.join('&') || undefined;
}
