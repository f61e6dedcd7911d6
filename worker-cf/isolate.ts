/** What the requests of one isolate share. All of it is plain data, bounded, and safe to lose. */

import { Planner } from '../core/document/planner.js';
import { watchForUnused } from '../core/features/policies/unused.js';
import { Documents } from '../core/features/protocols/persisted.js';
import { Flights } from '../core/http/origin/flights.js';
import type { Core } from '../core/pipeline/core.js';
import { Events } from '../core/pipeline/events.js';
import type { Naming, Normalized } from '../core/records/normalize/types.js';
import { sha256, wideHash } from '../core/support/hash.js';
import { Lru } from '../core/support/lru.js';
import type { CacheEvent } from '../core/wire/index.js';
import type { BuiltAnswer } from './cache/built-answer.js';
import { type Declared, declaredIn } from './cache/declared.js';
import { identityIn } from './http/caller.js';
import { Replica } from './invalidations/replica.js';
import { Labels } from './kv/labels.js';
import { Packs } from './kv/packs.js';
import { KvTags } from './kv/tag-store.js';
import type { EdgeConfig } from './options.js';

/** The leader's request may be cancelled, and then nothing would wake those who wait for it. */
const FOLLOWER_TIMEOUT_MS = 10_000;
const HASH_LENGTH = 40;
const ANSWER_BYTES = 8_000_000;

/** A refusal may be one caller's doing, so it must not stop the rewriting that keeps others' invalidations narrow. */
function senderOf(config: EdgeConfig, { headers }: Request): string {
  const { credentials } = identityIn(config, headers);
  return ` ${wideHash(JSON.stringify([credentials, headers.get('cf-connecting-ip')]))}`;
}

export class Isolate {
  readonly config: EdgeConfig;
  readonly declared: Declared;
  /** Each request adds a backend and events of its own. */
  readonly core: Omit<Core, 'backend' | 'events'>;
  readonly naming: Naming;
  readonly documents: Documents;
  readonly planner: Planner;
  readonly packs: Packs;
  readonly kvTags: KvTags;
  readonly labels: Labels;
  /** Used only where the object is bound. Like the tags in KV, it goes by the origin. */
  readonly replica: Replica;
  /** So that a repeated query costs no walk over its records. */
  readonly answers = new Lru<string, BuiltAnswer>(ANSWER_BYTES);
  /** When each persisted query was last written to KV, by its hash. */
  readonly keptDocuments = new Lru<string, number>();
  /** About the configuration. Each is said once, by the next request to end. */
  readonly warnings: Extract<CacheEvent, { code: string }>[] = [];
  /** Epoch milliseconds: when a request that could not be read last invalidated. */
  unreadAt = -Infinity;
  readonly checkPolicies: ((normalized: Normalized) => void) | undefined;
  readonly #hashes = new Lru<string, string>(5000);

  constructor(config: EdgeConfig) {
    this.config = config;
    this.declared = declaredIn(config.rules);
    this.planner = new Planner(config.rules, config.now);
    this.packs = new Packs(config.now, this.planner.facts);
    this.kvTags = new KvTags(config);
    this.labels = new Labels(config);
    this.replica = new Replica();
    const onEvent = (event: CacheEvent) => event.type === 'warning' && this.warnings.push(event);
    this.checkPolicies = watchForUnused(config, new Events({ ...config, onEvent }));
    // `normalize: false` travels as a hint instead, since here it must not stop mutations being rewritten.
    const coreConfig = {
      ...config,
      normalize: undefined,
      defaultFetchPolicy: config.defaultFetchPolicy ?? 'cache-first',
    };
    this.naming = { rules: config.rules, globalIds: false, facts: this.planner.facts };
    this.documents = new Documents(config);
    this.core = {
      config: coreConfig,
      flights: new Flights(),
      plannerFor: () => this.planner,
      alwaysRewriteMutations: true,
      refusesOverLimit: true,
      sharesAll: true,
      senderOf: (request) => senderOf(config, request),
      followerTimeout: FOLLOWER_TIMEOUT_MS,
    };
  }

  async hash(...parts: unknown[]): Promise<string> {
    const text = JSON.stringify(parts);
    return (
      this.#hashes.get(text) ??
      this.#hashes.set(text, (await sha256(text)).slice(0, HASH_LENGTH), Math.ceil(text.length / 500))
    );
  }
}
