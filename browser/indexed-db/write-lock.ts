/**
 * Lets a worker prove that nobody else writes, so that it need not ask the database before each request.
 *
 * Every write is made under the write lock: held exclusively for as long as nobody else wants it, or
 * shared for one write. The exclusive holder also holds a second lock, the bell. A writer steals that to
 * ask for the lock, and the holder stops trusting its memory before it lets go.
 */

/** After another writer was heard, the lock is left to be shared for this long. */
const REST_MS = 2000;
/** A holder that takes longer than this to let go is suspended, and the lock is taken from it. */
const PATIENCE_MS = 2000;

const ignore = () => {};

export class WriteLock {
  /** Set while the lock is held, to a new object each time. */
  term: object | undefined;
  readonly #locks: LockManager | undefined = globalThis.navigator?.locks;
  readonly #lock: string;
  readonly #bell: string;
  #nextTry = 0;
  #letGo = ignore;

  constructor(database: string) {
    this.#lock = `gqlbox lease ${database}`;
    this.#bell = `gqlbox bell ${database}`;
  }

  /** Takes the lock in the background, if it is free. */
  seek(): void {
    const locks = this.#locks;
    // A page may be frozen at any time, and a held lock keeps it out of the back/forward cache.
    if (!locks || !('WorkerGlobalScope' in globalThis) || performance.now() < this.#nextTry) return;
    this.#nextTry = Infinity;
    let isOver = false;
    const end = () => {
      if (isOver) return;
      isOver = true;
      this.release();
      this.#nextTry = performance.now() + REST_MS;
    };
    const hold = (lock: Lock | null) =>
      new Promise<void>((resolve) => {
        if (!lock || isOver) return resolve();
        this.term = {};
        this.#letGo = resolve;
      });
    const ifAvailable = true;
    locks
      .request(
        this.#bell,
        { ifAvailable },
        (bell) => bell && locks.request(this.#lock, { ifAvailable }, hold),
      )
      .then(end, end);
  }

  release(): void {
    this.term = undefined;
    this.#letGo();
  }

  /** Runs `write` when no other holder trusts its memory. */
  async whileWriting<Value>(write: () => Promise<Value>): Promise<Value> {
    const locks = this.#locks;
    if (!locks || this.term) return write();
    let written: Promise<Value> | undefined;
    const start = () => {
      written = write();
      return written;
    };
    // The order matters: once this request is queued, nobody can become the holder after the bell has rung.
    const turn = locks.request(
      this.#lock,
      { mode: 'shared', signal: AbortSignal.timeout(PATIENCE_MS) },
      start,
    );
    locks.request(this.#bell, { steal: true }, ignore).catch(ignore);
    await turn.catch(() => written ?? locks.request(this.#lock, { steal: true }, start)).catch(ignore);
    // Where locks are refused, nobody holds the lock either.
    return written ?? write();
  }
}
