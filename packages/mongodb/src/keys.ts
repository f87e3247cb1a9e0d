import { named, type Key } from '@tenon/core';

/** The default instance goes by its plain key, so that an override of either key is honoured. */
export const instanceKey = <T>(key: Key<T>, name: string): Key<T> =>
  name === 'default' ? key : named(key, name);
