export { Cache, type Loader, type LoadOptions, type SetOptions } from './cache.js';
export { cached, type CachedOptions } from './cached.js';
export { memoryStore } from './memory-store.js';
export { default } from './module.js';
export { openCache, type OpenCache, type OpenCacheOptions } from './open.js';
export type { CacheSettings } from './settings.js';
export {
  CacheStore,
  type CacheChange,
  type CacheSpace,
  type EntryTerms,
  type Reservation,
  type StoredEntry,
} from './store.js';
