import { BlockList, isIP } from 'node:net';

const familyOf = (address: string): 'ipv4' | 'ipv6' => (isIP(address) === 4 ? 'ipv4' : 'ipv6');

/** Whether this is an address, or a range such as `10.1.0.0/16`. */
export function isRange(text: string): boolean {
  const [, address = '', bits = 0] = /^([^/%]+)(?:\/(\d+))?$/.exec(text) ?? [];
  return isIP(address) > 0 && Number(bits) <= (isIP(address) === 4 ? 32 : 128);
}

/** Tells whether an address is in one of the ranges. An IPv4 range covers its `::ffff:` form too. */
export function within(ranges: readonly string[]): (address: string) => boolean {
  const list = new BlockList();
  for (const range of ranges) {
    const [address, bits] = range.split('/') as [string, string?];
    if (bits) list.addSubnet(address, Number(bits), familyOf(address));
    else list.addAddress(address, familyOf(address));
  }
  return (address) => list.check(address, familyOf(address));
}

// The special-purpose ranges that the internet does not route, with multicast and broadcast.
const RESERVED_V4 = `0.0.0.0/8 10.0.0.0/8 100.64.0.0/10 127.0.0.0/8 169.254.0.0/16 172.16.0.0/12
  192.0.0.0/24 192.0.2.0/24 192.88.99.0/24 192.168.0.0/16 198.18.0.0/15 198.51.100.0/24
  203.0.113.0/24 224.0.0.0/3`.split(/\s+/);
const RESERVED_V6 = ['2001::/23', '2001:db8::/32', '2002::/16', '3fff::/20'];
/** A NAT64 gateway passes such an address on to the IPv4 one at its end. */
const viaNat64 = (range: string): string =>
  `64:ff9b::${range.replace(/\d+$/, (bits) => String(96 + Number(bits)))}`;

const isUnicast = within(['0.0.0.0/0', viaNat64('0.0.0.0/0'), '2000::/3']);
const isReserved = within([...RESERVED_V4, ...RESERVED_V4.map(viaNat64), ...RESERVED_V6]);

export const isPublic = (address: string): boolean => isUnicast(address) && !isReserved(address);
