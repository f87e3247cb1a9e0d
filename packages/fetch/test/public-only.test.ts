import { openFetch } from '@tenon/fetch';
import { describe, expect, it } from 'vitest';
import { isPublic } from '../dist/addresses.js';
import { client, codeOf, redirect, server } from './support.js';

const words = (text) => text.trim().split(/\s+/);

describe('the ranges', () => {
  const reserved = words(`0.0.0.0 0.255.255.255 10.0.0.0 10.255.255.255 100.64.0.0 100.127.255.255
    127.0.0.1 127.255.255.255 169.254.0.0 169.254.255.255 172.16.0.0 172.31.255.255 192.0.0.1
    192.168.0.0 192.168.255.255 198.18.0.0 198.19.255.255 224.0.0.1 255.255.255.255`);
  const beside = words(`1.0.0.0 9.255.255.255 11.0.0.0 100.63.255.255 100.128.0.0 126.255.255.255
    128.0.0.0 169.253.255.255 169.255.0.0 172.15.255.255 172.32.0.0 192.167.255.255 192.169.0.0
    223.255.255.255`);

  it.each(['', '::ffff:', '64:ff9b::'])('end where they should, for IPv4 after "%s"', (prefix) => {
    expect(reserved.filter((one) => isPublic(prefix + one))).toEqual([]);
    expect(beside.filter((one) => !isPublic(prefix + one))).toEqual([]);
  });

  it('leave of IPv6 only global unicast, and nothing that is no address', () => {
    const others = words(`:: ::1 ::7f00:1 ::ffff:7f00:1 fc00::1 fdff::1 fe80::1 fe80::1%lo fec0::1
      ff02::1 64:ff9b:1::1 2001::1 2001:db8::1 2002:7f00:1:: localhost 1.2.3`);
    expect(others.filter(isPublic)).toEqual([]);
    expect(['2001:200::1', '2a00::1'].map(isPublic)).toEqual([true, true]);
  });
});

describe('publicOnly', () => {
  it.each(['127.0.0.1', 'localhost', '2130706433', '0x7f.1', '[::ffff:127.0.0.1]'])(
    'opens no connection to %s',
    async (host) => {
      const { url, http } = await server();
      let connections = 0;
      http.on('connection', () => connections++);
      const fetch = await client({ publicOnly: true });
      for (const scheme of ['http', 'https'])
        expect(await codeOf(fetch(`${scheme}://${host}:${new URL(url).port}`))).toBe(
          'FETCH_PRIVATE_ADDRESS',
        );
      expect(connections).toBe(0);
    },
  );

  it('lets a listed address through, by its name too, and checks where it redirects', async () => {
    const inner = await server(undefined, undefined, '127.0.0.2');
    const outer = await server(redirect(302, inner.url));
    const fetch = await client({ publicOnly: true, allowAddresses: ['127.0.0.0/31'] });
    for (const url of [outer.url, outer.url.replace('127.0.0.1', 'localhost')])
      expect(await codeOf(fetch(url))).toBe('FETCH_PRIVATE_ADDRESS');
    expect([outer.seen.length, inner.seen.length]).toEqual([2, 0]);
  });

  it.each([
    [{ publicOnly: true, proxy: 'http://127.0.0.1' }, 'through a proxy'],
    [{ allowAddresses: ['127.0.0.1'] }, 'without publicOnly'],
    [{ publicOnly: true, allowAddresses: ['localhost'] }, 'must be an IP address'],
    [{ publicOnly: true, allowAddresses: ['127.0.0.1/33'] }, 'must be an IP address'],
  ])('refuses the settings %j', (settings, why) =>
    expect(openFetch(settings)).rejects.toThrow(why),
  );
});
