/** Decides whose cache a request belongs to. Credentials and names go into hashes, and no further. */

import type { Caller } from '../contracts/call.js';
import type { CacheOptions, Config } from '../contracts/options.js';
import { browserLanguages, identityOf, isLoginHeader } from '../http/request/identity.js';
import type { Events } from '../pipeline/events.js';
import { sha256 } from '../support/hash.js';
import { Lru } from '../support/lru.js';
import { ensure } from '../support/maps.js';
import { spaceName } from './state.js';

export interface Partition {
  readonly space: string;
  readonly user: string;
  /** For pages. Unlike the space, it is never the same for two users. */
  readonly id: string;
  /** The user's name, if the app or the `user` query has given one. */
  readonly name: string | undefined;
  /** Who sees the same optimistic layers: this user, at this endpoint, with the same variant. */
  readonly audience: string;
}

/** What is known of a caller, besides its headers. */
export interface Owner {
  /** From `setScope`. */
  readonly scope: string | undefined;
  /** From the `user` query. It moves no data, since that is erased when the answer changes. */
  readonly name?: string | undefined;
  /** For a token: the hash of its user's first one. */
  readonly user?: string | undefined;
  /** For a cookie in a browser: its login's key. */
  readonly login?: string | undefined;
  readonly turn: string;
}

/** Starts the user of a partition that belongs to whoever has the cookie. */
export const COOKIE_MARK = '~';
const HASH_LENGTH = 24;
/** More partitions than this in one run suggest a header that changes all the time. */
const CHURN = 8;

export class Partitions {
  /** By space, in this run. */
  readonly lastUsed = new Lru<string, number>(200);
  readonly #options: Config<CacheOptions>;
  readonly #events: Events;
  readonly #release: string;
  readonly #scopeHeaders: ReadonlySet<string>;
  /** Promises, so that requests that arrive together go on together, and in their order. */
  readonly #hashes = new Lru<string, Promise<string>>(200);
  /** A space's name is looked up for every record, which is quickest if it is always the very same string. */
  readonly #names = new Lru<string, string>(200);
  readonly #seen = new Set<string>();

  constructor(options: Config<CacheOptions>, events: Events, release: string) {
    this.#options = options;
    this.#events = events;
    this.#release = release;
    this.#scopeHeaders = new Set(options.scopeHeaders?.map((name) => name.toLowerCase()));
  }

  async of(
    { request, endpoint, context }: Caller,
    vary: ReadonlySet<string>,
    owner: Owner,
  ): Promise<Partition> {
    const { credentials, variant } = identityOf(
      request.headers,
      (name) => vary.has(name) || this.#scopeHeaders.has(name),
      this.#options.ignoreHeaders,
    );
    const derived = this.#options.scope?.(request) || undefined;
    const scope = owner.scope ?? derived;
    const name = scope ?? owner.name;
    const viewOf = (headers: unknown[]) =>
      this.hash([endpoint, context, headers, sendsCookies(request), browserLanguages()[0]]);
    const namedVariant = [...variant, ...credentials.filter(([header]) => !isLoginHeader(header))];
    let user = (!scope && owner.user) || (await this.hash(scope ?? credentials));
    let view = await viewOf(scope ? namedVariant : variant);
    const audience =
      name && !scope ? `${await this.hash(name)}/${await viewOf(namedVariant)}` : `${user}/${view}`;
    if (derived && scope !== derived) view = await this.hash([view, derived]);
    if (owner.login && !scope) [user, view] = [COOKIE_MARK + user, `${owner.login}.${view}`];
    const text = spaceName(this.#release, user, view);
    const space = ensure(this.#names, text, () => text);
    this.lastUsed.set(space, this.#options.now());
    if (this.#seen.size <= CHURN && this.#seen.add(space).size > CHURN) {
      const names =
        (scope ? namedVariant : [...credentials, ...variant]).map(([name]) => name).join(', ') || 'none';
      this.#events.warn(
        'partition-churn',
        `Requests fell into over ${CHURN} partitions, each of which starts empty. If a token rotates, name the user with a user query, setScope or jwtScope. Headers that count, unless in ignoreHeaders: ${names}. URL parameters and extensions count too.`,
      );
    }
    return { space, user, id: `${space} ${owner.turn}`, name, audience };
  }

  hash(value: unknown): Promise<string> {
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

export function sendsCookies({ credentials, url }: Request): boolean {
  if (credentials !== 'same-origin') return credentials !== 'omit';
  const origin = (globalThis as { location?: { origin?: string } }).location?.origin;
  return origin === undefined || url.startsWith(`${origin}/`);
}
