const KEPT = /^(TimeZone|DateStyle|IntervalStyle|client_encoding)$/;

/** Follows a connection through what the server says, whoever sent the statement. */
export class PostgresWatch {
  /** Idle, in a transaction, or in one that has failed. */
  status: 'I' | 'T' | 'E' = 'I';
  /** Goes up whenever a transaction ends, even if another begins at once. */
  endings = 0;
  /** Goes up whenever settings may have been rolled back. */
  undos = 0;
  completed = 0;
  /** A setting may have been changed. */
  tampered = false;
  /** The server has dropped prepared statements that the driver counts on. */
  forgot = false;
  #rolledBack = false;

  /** `running` gives the text of the statement that is being answered. */
  constructor(private readonly running: () => string) {}

  /** The server reports most settings only by the tag of `set`, which a function has not. */
  sending(text: string): void {
    if (/set_config/i.test(text)) this.tampered = true;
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
    this.#rolledBack = false;
  }
}
