/** What an app can configure. */

import type { CacheEvent, CallHints, FetchPolicy, Interceptor } from '../wire/index.js';
import type { Policies } from './policies.js';
import type { OperationKind, Rules } from './rules.js';
import type { Store } from './store.js';
import type { Lifetimes } from './time.js';

/** Stands in for the hints that an app does not send. A hint that it does send wins. */
export interface OperationPolicy extends CallHints {
  readonly fetchPolicy?: FetchPolicy | undefined;
}

/** The options that every runtime takes. Durations are seconds unless they say otherwise. */
export interface CoreOptions extends Lifetimes {
  /** Reaches the origin. Default: the global `fetch`. */
  readonly fetch?: ((request: Request) => Promise<Response>) | undefined;
  /** Wrapped around `fetch`, the first outermost. */
  readonly interceptors?: readonly Interceptor[] | undefined;
  /**
   * SDL, cache directives included, or what `gqlbox compile` made of it. A `@link` to Apollo Kotlin's `cache` or
   * `kotlin_labs` specification enables the directives' prefixed names. An empty `keyFields` string sets nothing,
   * and a `@cacheControl` of the schema's own may have further arguments.
   */
  readonly schema?: string | CompiledSchema | undefined;
  /**
   * Settings by type name. `Query`, `Mutation` and `Subscription` also stand for roots with other names. A field
   * with no setting of its own takes that of the union which it returns. Without a schema, `development` warns of
   * a policy that has met no answer.
   */
  readonly policies?: Policies | undefined;
  /**
   * Where no policy says otherwise, a field is a connection if it has `first` and `after`, or `last` and `before`,
   * and its type has `pageInfo` and `edges` or `nodes`. `@key` on a type or its interface, or `@join__type(key:)`,
   * names the key fields: of several, `id`, else the first that cannot be null, else the first. Default: as
   * `schema` was compiled, else true wherever there is a schema and the `lists` feature.
   */
  readonly infer?: boolean | undefined;
  /**
   * The texts of trusted documents, so that requests which carry only an id are normalized. In the browser, an
   * unknown id by GET is kept as a whole response.
   */
  readonly manifest?: Manifest | undefined;
  /** Answer an APQ hash whose text is not known with `PersistedQueryNotFound`, so that the client sends it. */
  readonly askForDocuments?: boolean | undefined;
  /** By operation name. */
  readonly operations?: Readonly<Record<string, OperationPolicy>> | undefined;
  readonly defaultFetchPolicy?: FetchPolicy | undefined;
  /** How long past its expiry data still answers. */
  readonly maxStale?: number | undefined;
  /** Milliseconds to wait for the origin before cached data answers instead. The request goes on. */
  readonly networkTimeout?: number | undefined;
  /** Request headers that never change the answer. Any other keeps answers apart, unless it is known noise. */
  readonly ignoreHeaders?: readonly string[] | undefined;
  /** Request headers that change the answer, although they are usually noise. */
  readonly scopeHeaders?: readonly string[] | undefined;
  /**
   * `false` sends every document exactly as the app wrote it. Otherwise `__typename` and key fields are added,
   * until the origin refuses them. A failed login, 407, 408, 429, 502 to 504 or 520 to 530 is no refusal.
   */
  readonly rewrite?: boolean | undefined;
  /**
   * `false` keeps only whole responses. A result is kept whole anyway if it gives one field two values, or lacks
   * the `__typename` that says which fragments applied.
   */
  readonly normalize?: boolean | undefined;
  /** No two entities share an `id`, whatever their types. */
  readonly globalIds?: boolean | undefined;
  /**
   * Change it to drop all cached data. Changing the schema or the policies does so too, but not compiling the
   * schema, or changing only descriptions, order or max ages.
   */
  readonly cacheVersion?: string | number | undefined;
  /** Hears of each request, fault and warning. Without it, each fault and warning goes to the console once. */
  readonly onEvent?: ((event: CacheEvent) => void) | undefined;
  /**
   * Also warn of what is likely wrong, such as a mutation that keeps causing needless fetches, or credentials that
   * keep changing with no scope. Default: in a browser on `localhost`.
   */
  readonly development?: boolean | undefined;
  /** The clock, in epoch milliseconds. */
  readonly now?: (() => number) | undefined;
}

export interface CacheOptions extends CoreOptions {
  /** Default: a new `memoryStore()`. */
  readonly store?: Store | undefined;
  /**
   * A query that names the caller, such as `{ me { id } }`, by which a cookie's user is confirmed. `false`: nobody
   * logs in by cookie. Default: in a browser, it is looked for among the app's own queries.
   */
  readonly user?: string | false | undefined;
  /** Names the user of a request. The name stands in for its credentials. */
  readonly scope?: ((request: Request) => string | null | undefined) | undefined;
  /** Cache nothing until `scope`, `setScope` or the `user` query has named the user. */
  readonly requireScope?: boolean | undefined;
  /** The most that one user's whole responses may take. The least recently used go first. Pinned ones stay. */
  readonly httpMaxBytes?: number | undefined;
  /** `false`: a mutation that declares no `updates` makes no list stale. */
  readonly inferUpdates?: boolean | undefined;
  /** Obey the origin's `no-store`, `no-cache`, `max-age=0` and `must-revalidate` too. */
  readonly strictCacheControl?: boolean | undefined;
}

export type Config<Options extends CoreOptions = CoreOptions> = Options & {
  readonly rules: Rules;
  readonly now: () => number;
  readonly globalIds: boolean;
};

/** What `gqlbox compile` writes. The types are loose enough for an imported JSON file to fit. */
export interface CompiledSchema {
  /** The format's version. */
  readonly gqlbox: number;
  readonly roots: Readonly<Partial<Record<OperationKind, string>>>;
  /**
   * A line per type: its kind with its interfaces or members, then each field with its type and arguments.
   * `object Node,id ID!,reviews [Review!] after:String first:Int`
   */
  readonly types: Readonly<Record<string, string>>;
  /** Fields that many types repeat. A number in a line stands for one of them. */
  readonly shared?: readonly string[];
  /** A hash of the roots and types, so that a starting worker need not compute one. */
  readonly hash: string;
  /** The cache directives, as `Policies` that hold no functions. */
  readonly policies: Readonly<Record<string, object>>;
  /** The key fields that `@key` names, by type. */
  readonly keys?: Readonly<Record<string, readonly string[]>>;
  /** The default for the cache's option of this name. */
  readonly infer?: boolean;
}

/** Ids and their texts, as Relay and GraphQL Code Generator write them; or Apollo's persisted query manifest. */
export type Manifest =
  | Readonly<Record<string, string>>
  | { readonly operations: readonly { readonly id: string; readonly body: string }[] };
