import { delimiter } from 'node:path';
import { root } from './packages.js';

const TIED = /^(npm_(package|lifecycle|config_local_prefix)|NODE_TEST|INIT_CWD)/;

/** The environment, less what npm and the test runner add that would tie a command to the checkout. */
export const outsideEnv = {
  ...Object.fromEntries(Object.entries(process.env).filter(([name]) => !TIED.test(name))),
  PATH: process.env.PATH.split(delimiter)
    .filter((folder) => !folder.startsWith(root))
    .join(delimiter),
};
