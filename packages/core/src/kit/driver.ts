import { TenonError } from '../errors.js';

/** Loads an optional peer. If it is not installed, the error gives the install line. */
export async function importDriver<T>(name: string, load: () => Promise<T>): Promise<T> {
  try {
    return await load();
  } catch (cause) {
    const { code, message } = cause as NodeJS.ErrnoException;
    if (!code?.endsWith('MODULE_NOT_FOUND') || !message.includes(`'${name}`)) throw cause;
    throw new TenonError('MISSING_DRIVER', `${name} is not installed. Run: npm install ${name}`, {
      cause,
    });
  }
}
