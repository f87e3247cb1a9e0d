import { holdsSecret, isSecretParameter, MASK } from './names.js';

/** Gives `replace` the name and the value of each secret parameter, even one in another's value. */
function replaceSecrets(url: string, replace: (name: string, value: string) => string): string {
  return url.replace(/[?&;][^&;\s]*/g, (part) => {
    for (const { 0: start, 1: name, index } of part.matchAll(/[?&;]([\w.-]{1,100})=/g)) {
      const at = index + start.length;
      if (isSecretParameter(name!)) return part.slice(0, at) + replace(name!, part.slice(at));
    }
    return part;
  });
}

/** Where the password of a URL is, or its user if it has only that. */
function credentialsIn(url: string): [start: number, end: number] | undefined {
  const start = url.indexOf('://') + 3;
  // Passwords are often pasted in unescaped, so all up to the last `@` counts as one.
  const end = url.lastIndexOf('@');
  if (start < 3 || end < start) return undefined;
  const [authority = ''] = url.slice(start).split('/', 1);
  // A host and a path, as in file:///app/node_modules/@shop or https://host:8443/@ann.
  const isHost = !authority.includes(':') || (/:\d+$/.test(authority) && url[end - 1] === '/');
  if (isHost && !authority.includes('@') && (!authority || !/:[^/]*$/.test(url.slice(start, end))))
    return undefined;
  const colon = url.indexOf(':', start);
  return [colon >= 0 && colon < end ? colon + 1 : start, end];
}

/** Masks the password and secret parameters of a URL, even one that does not parse. */
export function redactUrl(url: string): string {
  const found = credentialsIn(url);
  if (found) url = url.slice(0, found[0]) + MASK + url.slice(found[1]);
  return replaceSecrets(url, () => MASK);
}

function decoded(text: string): string {
  try {
    return decodeURIComponent(text);
  } catch {
    return text;
  }
}

/** The password and secret parameters of a URL, as written and as a driver reads them. */
export function secretsInUrl(url: string): string[] {
  if (!url.includes('://')) return [];
  const found = credentialsIn(url);
  const parts = found && url[found[0] - 1] === ':' ? [url.slice(...found)] : [];
  replaceSecrets(url, (name, value) => {
    if (holdsSecret(name) && !value.includes('/')) parts.push(value);
    return value;
  });
  return parts.flatMap((part) => [part, decoded(part)]);
}
