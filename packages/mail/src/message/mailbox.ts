export interface Mailbox {
  readonly name: string;
  readonly address: string;
}

export const MAILBOX_FORM =
  'must be one address, such as ada@example.com or Ada <ada@example.com>; for several, use a list';

const ATOM = String.raw`[^\s\p{C}()<>[\]:;@\\,."]+`;
const ADDRESS = new RegExp(String.raw`^${ATOM}(\.${ATOM})*@${ATOM}(\.${ATOM})*$`, 'u');

/** Text for a header, where a line break would start another. */
export const oneLine = (text: string): string =>
  text.replace(/[\p{Cc}\u2028\u2029]+/gu, ' ').trim();

function split(text: string): Mailbox | undefined {
  const open = text.lastIndexOf('<');
  if (open < 0 || !text.endsWith('>')) return { name: '', address: text };
  const name = text.slice(0, open).trim();
  const address = text.slice(open + 1, -1).trim();
  if (/^"([^"\\]|\\.)*"$/.test(name))
    return { name: name.slice(1, -1).replace(/\\(.)/g, '$1'), address };
  // That is a list, and its first addresses would pass for a name.
  return /[<>]/.test(name) || (name.includes('@') && /[,;]/.test(name))
    ? undefined
    : { name, address };
}

/**
 * Reads exactly one mailbox. nodemailer's own parser makes the best of anything, so a comma in a
 * user's text would add a recipient.
 */
export function parseMailbox(
  given: string | { name?: string | undefined; address: string },
): Mailbox | undefined {
  if (typeof given === 'string' && (given.length > 1300 || /[\r\n]/.test(given.trim())))
    return undefined;
  const { name = '', address = '' } =
    (typeof given === 'string' ? split(given.trim()) : given) ?? {};
  const valid = address.length <= 254 && name.length <= 1000 && ADDRESS.test(address);
  return valid ? { name: oneLine(name), address } : undefined;
}
