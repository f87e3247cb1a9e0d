import { wireForms } from '../internals.js';

/** Groups the addresses that name one mailbox, under the first of them. */
export function spellingsOf(addresses: readonly string[]): Map<string, string[]> {
  const wire = wireForms();
  const groups = new Map<string, string[]>();
  for (const address of addresses) {
    const form = wire(address);
    groups.set(form, [...(groups.get(form) ?? []), address]);
  }
  return new Map([...groups.values()].map((group) => [group[0]!, group]));
}
