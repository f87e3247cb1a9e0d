import { BSON } from 'mongodb';

const { double, string, object, array, int, long } = BSON.BSONType;
const EXACT = { promoteValues: false, bsonRegExp: true };

/** The driver has no value that it would write as these bytes. */
export class Unwritable extends Error {}

/** One value of a stored document, as its bytes. */
export class Element {
  #parts: Map<string, Element> | undefined;
  #count = 0;

  constructor(
    private readonly bytes: Buffer,
    private readonly type: number = object,
  ) {}

  /** The fields of a document or the items of a list, in their stored order. */
  get parts(): ReadonlyMap<string, Element> {
    if (this.#parts) return this.#parts;
    const { bytes, type } = this;
    this.#parts = new Map();
    if (type !== object && type !== array) return this.#parts;
    for (const [kind, name, size, start, length] of BSON.onDemand.parseToElements(bytes)) {
      const key = type === array ? `${this.#count}` : bytes.toString('utf8', name, name + size);
      this.#parts.set(key, new Element(bytes.subarray(start, start + length), kind));
      this.#count++;
    }
    return this.#parts;
  }

  equals(other: Element): boolean {
    return this.type === other.type && this.bytes.equals(other.bytes);
  }

  /** A value that the driver writes as these very bytes. */
  exact(): unknown {
    // The commonest values, with no round trip. Bytes that are not UTF-8 read as U+FFFD.
    if (this.type === int) return new BSON.Int32(this.bytes.readInt32LE());
    if (this.type === string) {
      const text = this.bytes.toString('utf8', 4, this.bytes.length - 1);
      if (!text.includes('\ufffd')) return text;
    }
    const alone = Buffer.concat([Buffer.of(0, 0, 0, 0, this.type, 0), this.bytes, Buffer.of(0)]);
    alone.writeInt32LE(alone.length);
    const holder = BSON.deserialize(alone, EXACT);
    if (alone.equals(BSON.serialize(holder))) return holder[''];
    // An object moves names that are numbers to its front, and a Map does not.
    const parts = [...this.parts].map(([name, part]) => [name, part.exact()] as const);
    if (!parts.length || parts.length < this.#count) throw new Unwritable();
    return this.type === array ? parts.map(([, item]) => item) : new Map(parts);
  }

  /** A number that takes this one's place keeps its BSON type, which other apps may rely on. */
  successor(value: number): unknown {
    if (this.type === double) return new BSON.Double(value);
    return this.type === long && Number.isSafeInteger(value) ? BSON.Long.fromNumber(value) : value;
  }
}
