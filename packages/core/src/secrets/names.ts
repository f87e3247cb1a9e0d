export const MASK = '***';

const SECRET_NAME =
  /pass(word|wd|phrase)?$|pwd$|salt$|secret|token|credential|authorization|cookie|(api|access|private)[-_]?key|(?<!(sort|partition|primary|cache|public|foreign|routing|hash|range|idempotency|object)[-_]?)key$/i;
// Such a setting says where a secret is, or how it is treated.
const ABOUT_A_SECRET = /(file|path|dir|ur[il]|endpoint|ttl|name|type|header|prefix|age)$/i;

/** Whether the value of a setting or a field of this name is not to be shown. */
export const isSecretName = (name: string): boolean => SECRET_NAME.test(name);
/** Whether a setting of this name only tells of a secret. */
export const isAboutSecret = (name: string): boolean => ABOUT_A_SECRET.test(name);
/** Whether a setting of this name holds the secret itself. */
export const holdsSecret = (name: string): boolean => isSecretName(name) && !isAboutSecret(name);

/** Whether a URL's parameter is not to be shown. Signed links add to the names of settings. */
export const isSecretParameter = (name: string): boolean =>
  isSecretName(name) || /pass|pwd|key|signature|auth/i.test(name);
