// SeaweedFS and MinIO accept some objects that they then hide or change. Each reply names them.
import { HeadObjectCommand, type S3Client } from '@aws-sdk/client-s3';
import { TenonError } from '@tenon/core';
import type { SignRequest } from '@tenon/storage';

type Place = { Bucket: string; Key: string };
type Service = 'SeaweedFS' | 'MinIO';

const DEFAULT_TYPE = 'application/octet-stream';
// SeaweedFS swaps the default type for one that it guesses from the key, but not this spelling.
const KEPT_TYPE = 'Application/Octet-Stream';
// The endings that it would take for something that a browser runs.
const PAGE = /\.([sx]?html?|xht|svgz?|xml|xslt?)$/i;

const UNLISTED: readonly { service: Service; keys: RegExp; advice: string }[] = [
  {
    service: 'SeaweedFS',
    // It lists no folder that has the name of one of its own, and takes a backslash for a slash.
    keys: /(\.versions|(^|\/)\.uploads)\/|\\/,
    advice: 'Use no backslash, and no folder that is named ".uploads" or ends in ".versions".',
  },
  { service: 'MinIO', keys: /__XLDIR__$/, advice: 'It takes the ending "__XLDIR__" for a slash.' },
];

/** The clients whose service is one of these, or has yet to answer. */
const services = new WeakMap<S3Client, Service | 'unheard'>();

export function watchService(client: S3Client, hasEndpoint: boolean): void {
  if (!hasEndpoint) return;
  services.set(client, 'unheard');
  client.middlewareStack.add(
    (next) => async (args) => {
      const result = await next(args);
      const { headers } = result.response as { headers: Record<string, string> };
      const named = UNLISTED.find(({ service }) => headers.server?.startsWith(service));
      if (named) services.set(client, named.service);
      else if (services.get(client) === 'unheard') services.delete(client);
      return result;
    },
    { name: 'tenonService', step: 'deserialize', priority: 'low' },
  );
}

async function serviceOf(
  client: S3Client,
  place: Place,
  abortSignal?: AbortSignal,
): Promise<string | undefined> {
  // Any answer will do.
  if (services.get(client) === 'unheard')
    await client.send(new HeadObjectCommand(place), { abortSignal }).catch(() => {});
  return services.get(client);
}

export const mayBeSeaweed = (client: S3Client): boolean =>
  services.has(client) && services.get(client) !== 'MinIO';

/** MinIO drops `Expires` from a copy in one request, unless the headers are sent again. */
export const dropsExpires = (client: S3Client): boolean => services.get(client) === 'MinIO';

/**
 * Whether SeaweedFS may type a copy by its new key. It does where the source's type is itself a
 * guess, and only a copy in parts can state one.
 */
export const mayRetype = (client: S3Client, key: string, type?: string): boolean =>
  services.get(client) === 'SeaweedFS' &&
  (type === DEFAULT_TYPE ? key.includes('.') : type !== KEPT_TYPE && PAGE.test(key));

export function typeToSend(client: S3Client, key: string, type?: string): string | undefined {
  const service = services.get(client);
  const guesses = service === 'SeaweedFS' || (service === 'unheard' && key.includes('.'));
  return type === DEFAULT_TYPE && guesses ? KEPT_TYPE : type;
}

export const typeAsPut = (stored = DEFAULT_TYPE): string =>
  stored === KEPT_TYPE ? DEFAULT_TYPE : stored;

/** Refuses to make an object that no listing would show. */
export async function checkListable(
  client: S3Client,
  place: Place,
  abortSignal?: AbortSignal,
): Promise<void> {
  for (const { service, keys, advice } of UNLISTED) {
    if (keys.test(place.Key) && (await serviceOf(client, place, abortSignal)) === service)
      throw new TenonError('STORAGE_INVALID_KEY', `${service} would not list it. ${advice}`);
  }
}

/** Refuses a type that would become a page. The uploader sends it, so it cannot be respelled. */
export async function checkSignedType(
  client: S3Client,
  place: Place,
  { contentType }: SignRequest,
): Promise<void> {
  if (contentType !== DEFAULT_TYPE || !PAGE.test(place.Key)) return;
  if ((await serviceOf(client, place)) !== 'SeaweedFS') return;
  const message = `SeaweedFS would serve it as a web page. Sign and send the type "${KEPT_TYPE}".`;
  throw new TenonError('STORAGE_INVALID_OPTION', message);
}
