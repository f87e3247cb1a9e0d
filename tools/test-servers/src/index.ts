export { available, type Software } from './install.js';
export { freePort, until } from './ports.js';
export { runNode, type NodeProcess } from './node-process.js';
export type { TestServer } from './server.js';
export { folderWith, projectWith, workspaceRoot } from './folder.js';
