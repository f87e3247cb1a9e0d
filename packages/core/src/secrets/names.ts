export const MASK = '***';

// The one list of secret names, in two grades. A name of the first is a secret's wherever it stands.
const CERTAIN =
  /(pass(word|wd|phrase)|(?<!by|com)pass|pwd|secrets?|token|credentials?|authorization|cookie|(api|access|private|secret|signing|encryption|master|hmac)[-_]?key)$/i;
// One of the second is a secret's among settings. In data it is as a rule not: `key`, `tokenCount`.
const LIKELY =
  /pass$|salt$|secret|token|credential|authorization|cookie|(api|access|private)[-_]?key|(?<!(sort|partition|primary|cache|public|foreign|routing|hash|range|idempotency|object)[-_]?)key$/i;
// Such a setting says where a secret is, or how it is treated.
const ABOUT_A_SECRET =
  /(file|path|dir|ur[il]|endpoint|ttl|name|type|header|prefix|age|domain|host|issuer|audience|algorithm|region|model)$/i;

/** Whether this is a secret's name even outside the settings. */
export const isCertainlySecret = (name: string): boolean => CERTAIN.test(name);
/** Whether the value of a setting of this name is not to be shown. */
export const isSecretName = (name: string): boolean => CERTAIN.test(name) || LIKELY.test(name);
/** Whether a setting under a secret's name only tells of it: `maxAge` does, and `storage` does not. */
export const isAboutSecret = (name: string): boolean =>
  ABOUT_A_SECRET.exec(name.split(/[-_.]|(?<=[a-z])(?=[A-Z])/).at(-1)!)?.index === 0;
/** Whether a setting of this name holds the secret itself. */
export const holdsSecret = (name: string): boolean =>
  isSecretName(name) && !ABOUT_A_SECRET.test(name);

/** Whether a URL's parameter is not to be shown. Signed links add to the names of settings. */
export const isSecretParameter = (name: string): boolean =>
  isSecretName(name) || /pass|pwd|key|signature|auth/i.test(name);
