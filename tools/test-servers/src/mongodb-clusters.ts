import { readFileSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { asAdmin, hostOf, initiate, launchMongo } from './mongod.js';
import { until } from './ports.js';
import { selfSigned } from './self-signed.js';
import type { TestServer } from './server.js';

// These need a real `mongod`: `describe.skipIf(!hasMongo({ own: true }))`.

export interface MongoDeployment {
  readonly url: string;
  stop(): Promise<void>;
}

export interface MongoSet extends MongoDeployment {
  readonly members: readonly TestServer[];
  /** Waits for the set to have a primary. */
  primary(): Promise<TestServer>;
}

const stopAll = async (servers: readonly TestServer[]): Promise<void> =>
  void (await Promise.all(servers.map((server) => server.stop())));

/** A replica set of three, which holds an election two seconds after its primary goes quiet. */
export async function startMongoSet(): Promise<MongoSet> {
  const start = (): Promise<TestServer> => launchMongo('mongod', ['--replSet', 'tenon']);
  const members = await Promise.all([start(), start(), start()]);
  const settings = { electionTimeoutMillis: 2000, heartbeatIntervalMillis: 500 };
  await initiate('tenon', members, { settings });
  const url = `mongodb://${members.map(hostOf).join()}/test?replicaSet=tenon`;
  return {
    url,
    members,
    primary: () =>
      until(async () => {
        const { me } = await asAdmin(url, (admin) => admin.command({ hello: 1 }));
        return members.find((member) => hostOf(member) === me);
      }, 'a primary'),
    stop: () => stopAll(members),
  };
}

export interface MongoShards extends MongoDeployment {
  /** The one member of each shard, named `shard0` and `shard1`. */
  readonly shards: readonly TestServer[];
}

/** A `mongos` in front of two shards. */
export async function startMongoShards(): Promise<MongoShards> {
  const start = async (name: string, role: string): Promise<TestServer> => {
    const server = await launchMongo('mongod', ['--replSet', name, role]);
    await initiate(name, [server], { configsvr: role === '--configsvr' });
    return server;
  };
  const [config, ...shards] = await Promise.all([
    start('config', '--configsvr'),
    start('shard0', '--shardsvr'),
    start('shard1', '--shardsvr'),
  ]);
  const router = await launchMongo('mongos', ['--configdb', `config/${hostOf(config)}`]);
  await asAdmin(router.url, async (admin) => {
    for (const [i, shard] of shards.entries())
      await admin.command({ addShard: `shard${i}/${hostOf(shard)}` });
  });
  return { url: router.url, shards, stop: () => stopAll([router, config, ...shards]) };
}

export interface SecuredMongo extends MongoDeployment {
  /** The authority that a client must trust. `url` names it too. */
  readonly certFile: string;
}

/** A standalone server that demands TLS and a sign-in. `url` is that of its administrator. */
export async function startSecuredMongo(): Promise<SecuredMongo> {
  const { certFile, keyFile, remove } = selfSigned();
  const both = join(dirname(certFile), 'both.pem');
  writeFileSync(both, Buffer.concat([readFileSync(certFile), readFileSync(keyFile)]));
  const server = await launchMongo('mongod', [
    ...['--auth', '--tlsMode', 'requireTLS', '--tlsCertificateKeyFile', both],
    ...['--tlsCAFile', certFile, '--tlsAllowConnectionsWithoutCertificates'],
  ]);
  const rest = `${hostOf(server)}/admin?tls=true&tlsCAFile=${encodeURIComponent(certFile)}`;
  await asAdmin(`mongodb://${rest}`, (admin) =>
    admin.command({ createUser: 'root', pwd: 'root-s3cret', roles: ['root'] }),
  );
  return {
    url: `mongodb://root:root-s3cret@${rest}`,
    certFile,
    stop: () => server.stop().finally(remove),
  };
}
