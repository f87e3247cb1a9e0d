export const root = new URL('..', import.meta.url);

export const PNG = Buffer.from(
  'iVBORw0KGgoAAAANSUhEUgAAAAEAAAABCAYAAAAfFcSJAAAADUlEQVR42mNkYPhfDwAChwGA60e6kgAAAABJRU5ErkJggg==',
  'base64',
);

/** Calls the API, and gives the status with the body's fields. */
export async function api(app, path, json) {
  const response = await app.fetch(`/api${path}`, { json });
  return { status: response.status, ...(await response.json()) };
}
