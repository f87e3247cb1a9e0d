import { createInjector, defineModule } from '@tenon/core';

export const mod = (configure, extra = {}) => defineModule({ name: 'app', configure, ...extra });
export const wire = (configure, options = {}) =>
  createInjector({ modules: [mod(configure)], ...options });
export const sleep = (ms = 0) => new Promise((resolve) => setTimeout(resolve, ms));

export function thrown(fn) {
  try {
    fn();
  } catch (error) {
    return error;
  }
  throw new Error('Nothing was thrown.');
}
export const codes = (fn) => thrown(fn).problems.map(({ code }) => code);

/** Runs a check often enough that both the plain and the generated builder face it. */
export function repeat(check) {
  for (let i = 0; i < 6; i++) check(i);
}
