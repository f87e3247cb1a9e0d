import { chromium as playwright, type Browser } from 'playwright-core';
import { findBinary, type Software } from './install.js';

export const chromium: Software = {
  name: 'Chromium',
  binaries: ['chromium'],
  packages: ['chromium', 'fonts-dejavu-core'],
  variable: 'CHROMIUM_PATH',
};

export function launchChromium(): Promise<Browser> {
  return playwright.launch({
    executablePath: process.env.CHROMIUM_PATH || findBinary(chromium, 'chromium')!,
    args: [
      '--disable-gpu',
      '--disable-quic',
      '--no-proxy-server',
      // The browser reaches nothing but the test's own servers.
      '--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1',
    ],
  });
}
