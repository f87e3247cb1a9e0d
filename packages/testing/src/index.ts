export { fake } from './fake.js';
export type { FetchOptions } from './http.js';
export { testApp, withTestApp, type TestApp, type TestAppOptions } from './test-app.js';
export { assertWiring, type WiringOptions } from './wiring.js';
