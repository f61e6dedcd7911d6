/** A KV namespace as strict as the real one, across locations, on a clock that the test owns. */

export const PROPAGATION_MS = 60_000;
const MAX_OPERATIONS = 1000;

interface Version {
  value: string;
  writtenAt: number;
  expiresAt: number;
}

export class StrictKv {
  /** Return true to make an operation fail. */
  fails: (kind: 'get' | 'put', key: string) => boolean = () => false;
  /** Breaches of a limit that a worker could have kept. */
  readonly violations: string[] = [];
  readonly counts = { reads: 0, writes: 0, throttled: 0 };
  readonly central = new Map<string, Version>();
  /** By location. An absent key is cached like any other, and not even a local write refreshes it. */
  readonly #copies = new Map<string, { version: Version | undefined; readAt: number }>();
  readonly #now: () => number;

  constructor(now: () => number) {
    this.#now = now;
  }

  /** The binding that one invocation gets. */
  bind(location = '') {
    let operations = 0;
    const demand = (holds: boolean, limit: string) => {
      if (holds) return;
      this.violations.push(limit);
      throw new Error(`KV refused: ${limit}`);
    };
    const begin = (kind: 'get' | 'put', keys: string[]) => {
      demand(++operations <= MAX_OPERATIONS, 'operations per invocation');
      demand(keys.length >= 1 && keys.length <= 100, 'keys per read');
      for (const key of keys) demand(key !== '' && Buffer.byteLength(key) <= 512, 'key size');
      if (this.fails(kind, keys[0])) throw new Error('KV failed: 500 Internal Server Error');
    };
    return {
      get: async (keys: string[]) => {
        begin('get', keys);
        this.counts.reads += keys.length;
        return new Map(keys.map((key) => [key, this.#read(location, key)]));
      },
      put: async (key: string, value: string, { expirationTtl }: { expirationTtl: number }) => {
        begin('put', [key]);
        demand(Buffer.byteLength(value) <= 25 * 2 ** 20, 'value size');
        demand(
          Number.isInteger(expirationTtl) && expirationTtl >= 60 && expirationTtl < 2 ** 31,
          'expiration',
        );
        const now = this.#now();
        if (now - (this.central.get(key)?.writtenAt ?? -Infinity) < 1000) {
          this.counts.throttled++;
          throw new Error('KV PUT failed: 429 Too Many Requests');
        }
        this.counts.writes++;
        this.central.set(key, { value, writtenAt: now, expiresAt: now + expirationTtl * 1000 });
      },
    };
  }

  #read(location: string, key: string): string | null {
    const now = this.#now();
    let copy = this.#copies.get(`${location} ${key}`);
    if (!copy || now - copy.readAt >= PROPAGATION_MS) {
      copy = { version: this.central.get(key), readAt: now };
      this.#copies.set(`${location} ${key}`, copy);
    }
    return copy.version && copy.version.expiresAt > now ? copy.version.value : null;
  }
}
