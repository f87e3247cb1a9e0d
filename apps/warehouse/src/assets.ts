import { randomUUID } from 'node:crypto';
import multipart from '@fastify/multipart';
import { settingsOf, TenonError } from '@tenon/core';
import {
  HttpError,
  type Controller,
  type FastifyInstance,
  type FastifyReply,
  type FastifyRequest,
} from '@tenon/http';
import { ObjectStore } from '@tenon/storage';
import { z } from 'zod';
import { downloadHeaders, rangeOf } from './download.js';
import { settings, type Settings } from './settings.js';

const params = z.object({ id: z.uuid() });

export class Assets implements Controller {
  static inject = [ObjectStore, settingsOf(settings)] as const;
  constructor(
    private readonly store: ObjectStore,
    private readonly settings: Settings,
  ) {}

  routes(app: FastifyInstance): void {
    // The parser cuts a file short at its limit, so that is one byte past the store's, which refuses.
    const limits = { fileSize: this.settings.maxUpload + 1, fields: 10, fieldSize: 1000 };
    void app.register(multipart, { limits });

    app.post('/warehouses/assets/upload', async (request, reply) => {
      // The rest of the request may never be read, so its connection cannot be used again.
      reply.header('connection', 'close');
      const asset = await this.upload(request).catch((error) => this.refuse(error));
      return reply.code(201).header('location', `/warehouses/assets/${asset.id}`).send(asset);
    });
    app.route({
      method: ['GET', 'HEAD'],
      url: '/warehouses/assets/:id',
      handler: (request, reply) => this.download(request, reply),
    });
  }

  private async upload(
    request: FastifyRequest,
  ): Promise<{ id: string; name: string; size: number }> {
    const part = await request.file();
    if (!part) throw new Error('The form has no file.');
    const id = randomUUID();
    const name = [...(part.filename || id)].slice(0, 150).join('');
    const { size } = await this.store.put(id, part.file, {
      contentType: part.mimetype,
      metadata: { name },
      maxSize: this.settings.maxUpload,
    });
    return { id, name, size };
  }

  /** The store's errors have codes. Any other comes from the parser, and so from the client. */
  private refuse(error: Error): never {
    if (!(error instanceof TenonError)) throw new HttpError(400, `Bad upload: ${error.message}`);
    if (error.code === 'STORAGE_INVALID_OPTION') throw new HttpError(400, 'Bad file type or name.');
    if (error.code !== 'STORAGE_TOO_LARGE') throw error;
    throw new HttpError(413, `A file may have up to ${this.settings.maxUpload} bytes.`);
  }

  private async download(request: FastifyRequest, reply: FastifyReply): Promise<FastifyReply> {
    const id = params.safeParse(request.params).data?.id;
    const info = id && (await this.store.head(id));
    if (!info) throw new HttpError(404, 'There is no such asset.');
    if (request.method === 'HEAD') return reply.headers(downloadHeaders(info)).send();

    const range = rangeOf(request, reply, info);
    const object = await this.store.get(info.key, { range });
    if (!object) throw new HttpError(404, 'There is no such asset.');
    return reply
      .code(range ? 206 : 200)
      .headers(downloadHeaders(object, range))
      .send(object.body);
  }
}
