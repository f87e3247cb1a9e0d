export {
  StorageDriver,
  type Download,
  type DriverCall,
  type SignRequest,
  type Upload,
} from './driver.js';
export { default } from './module.js';
export { ObjectStore } from './object-store.js';
export { openStorage, type OpenStorage, type StorageSettings } from './open.js';
export { fitRange } from './range.js';
export type * from './types.js';
