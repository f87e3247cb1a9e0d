import type { Cluster, Redis } from 'ioredis';
import type { Client } from './client.js';
import { assertConnected } from './outages.js';

function knownMasters(cluster: Cluster): (Redis | undefined)[] {
  const nodes = new Map(
    cluster.nodes('all').map((node) => [`${node.options.host}:${node.options.port}`, node]),
  );
  return [...new Set(cluster.slots.flatMap(([master]) => master!))].map((at) => nodes.get(at));
}

/** A connection to each server that holds keys. */
export async function mastersOf(client: Client): Promise<Redis[]> {
  if (!client.isCluster) return [client as Redis];
  const cluster = client as Cluster;
  if (cluster.status !== 'ready') await cluster.ping();
  // ioredis forgets a node that it lost, so `nodes` alone would skip that node's keys in silence.
  if (knownMasters(cluster).includes(undefined))
    await new Promise((resolve) => cluster.refreshSlotsCache(resolve));
  const masters = knownMasters(cluster);
  if (masters.includes(undefined)) throw new Error('a master of the cluster is out of reach');
  return masters as Redis[];
}

/** Rejects unless every key could be reached. */
export async function checkHealth(client: Client): Promise<void> {
  assertConnected(client);
  await Promise.all((await mastersOf(client)).map((master) => master.ping()));
  if (client.isCluster && !(await client.cluster('INFO')).includes('cluster_state:ok'))
    throw new Error('the cluster reports that it is down');
}
