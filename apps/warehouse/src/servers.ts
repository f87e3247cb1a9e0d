import { loadConfig } from '@tenon/config';

const ADVICE = {
  mongodb: `The warehouse needs MongoDB. Start one, and say where it is:
  docker run -d -p 127.0.0.1:27017:27017 mongo:7.0
  export MONGODB_URL=mongodb://127.0.0.1:27017/warehouse`,
  redis: `The warehouse needs Redis. Start one, and say where it is:
  docker run -d -p 127.0.0.1:6379:6379 redis:7
  export REDIS_URL=redis://127.0.0.1:6379`,
};

/** How to start each server that the config does not name. Empty if it names them all. */
export async function missingServers(root: string): Promise<string> {
  // A config that cannot be read is for runApp to report.
  const config = await loadConfig({ root }).catch(() => undefined);
  const values = config?.values as Record<string, { default?: object }> | undefined;
  return Object.entries(ADVICE)
    .filter(([name]) => values && !Object.keys(values[name]?.default ?? {}).length)
    .map(([, advice]) => advice)
    .join('\n\n');
}
