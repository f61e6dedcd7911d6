/** Decides whose cache a request belongs to. Credentials and names go into hashes, and no further. */

import type { Caller } from '../contracts/call.js';
import type { CacheOptions } from '../contracts/options.js';
import { browserLanguages, identityOf, isLoginHeader } from '../http/request/identity.js';
import type { Events } from '../pipeline/events.js';
import { sha256 } from '../support/hash.js';
import { Lru } from '../support/lru.js';
import { ensure } from '../support/maps.js';
import { spaceName } from './state.js';

export interface Partition {
  readonly space: string;
  readonly user: string;
  /** The name that the app gave the user, if any. */
  readonly scope: string | undefined;
  /** Who sees the same optimistic layers: this user, at this endpoint, with the same variant. */
  readonly audience: string;
}

const HASH_LENGTH = 24;
/** More partitions than this in one run suggest a header that changes all the time. */
const CHURN = 8;

export class Partitions {
  readonly #options: CacheOptions;
  readonly #events: Events;
  readonly #release: string;
  readonly #scopeHeaders: ReadonlySet<string>;
  /** Promises, so that requests that arrive together go on together, and in their order. */
  readonly #hashes = new Lru<string, Promise<string>>(200);
  /** A space's name is looked up for every record, which is quickest if it is always the very same string. */
  readonly #names = new Lru<string, string>(200);
  readonly #seen = new Set<string>();

  constructor(options: CacheOptions, events: Events, release: string) {
    this.#options = options;
    this.#events = events;
    this.#release = release;
    this.#scopeHeaders = new Set(options.scopeHeaders?.map((name) => name.toLowerCase()));
  }

  /** `persisted` is the name from `setScope`. */
  async of(
    { request, endpoint, context }: Caller,
    vary: ReadonlySet<string>,
    persisted: string | undefined,
  ): Promise<Partition> {
    const { credentials, variant } = identityOf(
      request.headers,
      (name) => vary.has(name) || this.#scopeHeaders.has(name),
      this.#options.ignoreHeaders,
    );
    const derived = this.#options.scope?.(request) || undefined;
    const scope = persisted ?? derived;
    if (scope) variant.push(...credentials.filter(([name]) => !isLoginHeader(name)));
    const user = await this.#hash(scope ?? credentials);
    const view = await this.#hash([endpoint, context, variant, sendsCookies(request), browserLanguages()[0]]);
    const name = spaceName(
      this.#release,
      user,
      scope === derived || !derived ? view : await this.#hash([view, derived]),
    );
    const space = ensure(this.#names, name, () => name);
    if (this.#seen.size <= CHURN && this.#seen.add(space).size > CHURN) {
      const names = [...(scope ? [] : credentials), ...variant].map(([name]) => name).join(', ') || 'none';
      this.#events.warn(
        'partition-churn',
        `Requests fell into over ${CHURN} partitions, each of which starts empty. If a token rotates, name the user with setScope or jwtScope. Headers that count, unless in ignoreHeaders: ${names}. URL parameters and extensions count too.`,
      );
    }
    return { space, user, scope, audience: `${user}/${view}` };
  }

  /** Those who send no credentials that can be seen, which includes a cookie login before `setScope`. */
  anonymous(): Promise<string> {
    return this.#hash([]);
  }

  #hash(value: unknown): Promise<string> {
    const text = JSON.stringify(value);
    return (
      this.#hashes.get(text) ??
      this.#hashes.set(
        text,
        sha256(text).then((hash) => hash.slice(0, HASH_LENGTH)),
        Math.ceil(text.length / 2000),
      )
    );
  }
}

function sendsCookies({ credentials, url }: Request): boolean {
  if (credentials !== 'same-origin') return credentials !== 'omit';
  const origin = (globalThis as { location?: { origin?: string } }).location?.origin;
  return origin === undefined || url.startsWith(`${origin}/`);
}
