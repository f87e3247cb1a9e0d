import { lookup } from 'node:dns';
import { isIP, type LookupFunction } from 'node:net';
import { TenonError } from '@tenon/core';
import { Agent, buildConnector, Pool, ProxyAgent, type Dispatcher } from 'undici';
import { isPublic, within } from './addresses.js';
import type { Settings } from './settings.js';

type Connector = buildConnector.connector;

/** The address that is checked is the one that is dialled, so a name cannot change in between. */
function publicConnector({ allowAddresses = [] }: Settings, tls: object): Connector {
  const isListed = within(allowAddresses);
  const isAllowed = (address: string): boolean => isPublic(address) || isListed(address);
  const refusal = (host: string): Error =>
    new TenonError('FETCH_PRIVATE_ADDRESS', `${host} has no public address (publicOnly).`);
  const allowedLookup: LookupFunction = (host, options, done) =>
    lookup(host, { ...options, all: true }, (error, found) => {
      const allowed = error ? [] : found.filter(({ address }) => isAllowed(address));
      if (!allowed[0]) done(error ?? refusal(host), []);
      else done(null, options.all ? allowed : allowed[0].address, allowed[0].family);
    });
  const connect = buildConnector({ ...tls, lookup: allowedLookup });
  return (target, done) =>
    isIP(target.hostname) && !isAllowed(target.hostname)
      ? queueMicrotask(() => done(refusal(target.hostname), null))
      : connect(target, done);
}

/** The connections of one client. */
export function agentOf(settings: Settings, tls: { ca?: string | undefined }): Dispatcher {
  const { connections, proxy, publicOnly, timeout } = settings;
  // The call's own deadline covers the headers and the body.
  const options = { connections, headersTimeout: 0, bodyTimeout: 0 };
  if (!proxy)
    return new Agent({ ...options, connect: publicOnly ? publicConnector(settings, tls) : tls });
  return new ProxyAgent({
    ...options,
    uri: proxy,
    requestTls: tls,
    proxyTls: { ca: tls.ca },
    clientFactory: (origin, given) => new Pool(origin, { ...given, headersTimeout: timeout }),
  });
}
