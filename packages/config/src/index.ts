export { ConfigError, type ConfigProblem } from './errors.js';
export { loadConfig, type LoadedConfig, type LoadOptions } from './load.js';
export { parseHocon, type ParseOptions } from './parse.js';
export type { ConfigTree } from './syntax.js';
