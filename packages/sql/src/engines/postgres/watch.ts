const KEPT = /^(TimeZone|DateStyle|IntervalStyle|client_encoding)$/;
const SETS = /set_config|\bset\s+(?:session\s+|local\s+)?"?\w+\./i;
const CUSTOM =
  /set_config\s*\(\s*(?:'([\w.]+)'|\$(\d+))|\bset\s+(?:session\s+|local\s+)?"?(\w+\.[\w.]+)/gi;
const MOST_CUSTOM = 100;

/** Follows a connection through what the server says, whoever sent the statement. */
export class PostgresWatch {
  /** Idle, in a transaction, or in one that has failed. */
  status: 'I' | 'T' | 'E' = 'I';
  /** Goes up whenever a transaction ends, even if another begins at once. */
  endings = 0;
  /** Goes up whenever settings may have been rolled back. */
  undos = 0;
  completed = 0;
  /** The server has said that it is ready, at least once. */
  heard = false;
  /** A setting may have been changed. */
  tampered = false;
  /** The server has dropped prepared statements that the driver counts on. */
  forgot = false;
  /** The settings with a dot in their name that statements have set. */
  readonly custom = new Set<string>();
  #rolledBack = false;

  /** `running` gives the text of the statement that is being answered. */
  constructor(private readonly running: () => string) {}

  /** The server reports most settings only by the tag of `set`, which a function has not. */
  sending(text: string, values: readonly unknown[] = []): void {
    if (!SETS.test(text)) return;
    this.tampered ||= /set_config/i.test(text);
    for (const [, given, position, bare] of text.matchAll(CUSTOM)) {
      const name = String(given ?? bare ?? values[Number(position) - 1]);
      if (/^\w+\.[\w.]+$/.test(name) && this.custom.size < MOST_CUSTOM) this.custom.add(name);
    }
  }

  complete(tag: string): void {
    this.completed++;
    switch (tag) {
      case 'COMMIT':
      case 'PREPARE TRANSACTION':
        this.endings++;
        break;
      case 'ROLLBACK':
        // Going back to a savepoint has the same tag, and so has `rollback and chain`.
        this.undos++;
        this.#rolledBack = true;
        if (/\band\s+chain\b/i.test(this.running())) this.endings++;
        break;
      case 'BEGIN':
      case 'START TRANSACTION':
        if (this.#rolledBack) this.endings++;
        break;
      case 'DISCARD ALL':
      case 'DEALLOCATE':
      case 'DEALLOCATE ALL':
        this.forgot = this.tampered = true;
        break;
      case 'SET':
      case 'RESET':
      case 'DO':
      case 'CALL':
        this.tampered = true;
    }
  }

  reported(parameter: string): void {
    if (KEPT.test(parameter)) this.tampered = true;
  }

  ready(status: PostgresWatch['status']): void {
    if (status === 'I' && this.status !== 'I') this.endings++;
    this.status = status;
    this.heard = true;
    this.#rolledBack = false;
  }
}
