/** The record graph over a `Store`: its shared state, its commits, and what it knows of each endpoint. */

import type { Caller } from '../contracts/call.js';
import type { CacheOptions, Config } from '../contracts/options.js';
import type { Store } from '../contracts/store.js';
import type { FactList } from '../document/facts.js';
import { Planner } from '../document/planner.js';
import type { StoredRefusals } from '../document/refusals.js';
import type { Events } from '../pipeline/events.js';
import { Note } from '../records/note.js';
import { Vault } from '../records/vault.js';
import { quickHash } from '../support/hash.js';
import { Lru } from '../support/lru.js';
import { ensure } from '../support/maps.js';
import type { Work } from './batch.js';
import { Database } from './database.js';
import { Dependencies } from './dependencies.js';
import type { Hooks } from './hooks.js';
import { LastResults } from './last-results.js';
import { Partitions } from './partition.js';
import { RecentAnswers } from './recent-answers.js';
import {
  distrustAll,
  eraseSpaces,
  factsSpace,
  newState,
  perGeneration,
  readState,
  releaseOf,
  type State,
  setDigest,
  setUnanswered,
  writeState,
} from './state.js';
import type { Transaction } from './transaction.js';
import { readUsers } from './user/record.js';
import type { Host } from './user/registry.js';
import { Users } from './user/users.js';

export interface CommitOptions {
  /** Of the automatic refetch that brought this write. */
  readonly depth?: number | undefined;
  /** Whether the store's old data would be wrong if this write were lost. Default: yes. */
  readonly matters?: (() => boolean) | undefined;
}

const MAX_ENDPOINTS = 32;

export class Graph {
  readonly config: Config<CacheOptions>;
  readonly events: Events;
  readonly host: Host;
  readonly database: Database;
  readonly hooks: Hooks = { onMutation: new Map() };
  readonly partitions: Partitions;
  readonly users: Users;
  readonly recentAnswers = new RecentAnswers();
  readonly lastResults = new LastResults();
  readonly vaultFor = perGeneration(() => new Vault());
  /** The digests of the mutations that an earlier writer sent, and may not have lived to answer. */
  readonly interrupted = new Map<string, string>();
  /** How many commits have been asked for. A read that starts now sees them all. */
  commits = 0;
  readonly #planners = new Lru<string, Planner>(MAX_ENDPOINTS);
  readonly #release: string;
  readonly #factsSpace: string;
  /** Other releases' data is dropped once, so that two live worker versions do not keep dropping each other's. */
  #hasStarted = false;
  /** Outlives a wiped store, since the login does. */
  #lastScope: string | undefined;
  readonly #absorbed = new WeakMap<object, Note>();

  constructor(config: Config<CacheOptions>, events: Events, store: Store, host: Host) {
    this.config = config;
    this.events = events;
    this.host = host;
    this.database = new Database(store);
    const settings = JSON.stringify([
      String(config.cacheVersion ?? ''),
      config.globalIds,
      neverStored(config),
    ]);
    this.#release = `${config.rules.fingerprint}${(quickHash(settings) >>> 0).toString(36)}`;
    this.#factsSpace = factsSpace(this.#release);
    this.partitions = new Partitions(config, events, this.#release);
    this.users = new Users(this, host);
  }

  readonly plannerFor = (endpoint: string): Planner =>
    ensure(this.#planners, endpoint, () => new Planner(this.config.rules, this.config.now));

  /** Also brings in what is stored of the caller's endpoint. */
  async state(caller?: Caller): Promise<State> {
    const read = (transaction: Transaction) => {
      if (caller) {
        this.#loadFacts(transaction, caller);
        this.#loadRefusals(transaction, caller);
      }
      // Wanted next, and loaded in the same call to the store.
      readUsers(transaction);
      return readState(transaction);
    };
    let state = await this.database.read(read);
    if (!this.#hasStarted) this.#takeOverDigests(state?.digests);
    if (!state || (!this.#hasStarted && (state.release !== this.#release || state.unanswered?.length))) {
      const abandoned = state?.unanswered ?? [];
      const start: Work<void> = (transaction) => this.#start(transaction, abandoned);
      // Other requests see this write before it is committed, and will not make it again.
      await this.database.write(start, () => (abandoned.length > 0 ? start : undefined));
      if (this.#hasStarted || state) this.hooks.feed?.announce();
      state = await this.database.read(read);
      if (!state) throw new Error('The store does not keep what it is given.');
    }
    this.#hasStarted = true;
    this.#lastScope = state.scope;
    return state;
  }

  /** Commits, then tells the watches. If the commit fails, what it would have replaced is marked stale. */
  async commit<Result>(
    work: (transaction: Transaction, state: State, changed: Dependencies) => Result,
    { depth, matters }: CommitOptions = {},
  ): Promise<Result | undefined> {
    const number = ++this.commits;
    let changed = new Dependencies();
    let applied = 0;
    const attempt = (transaction: Transaction) => {
      changed = new Dependencies();
      const state = readState(transaction);
      const result = state ? work(transaction, state, changed) : undefined;
      if (!transaction.isIncomplete) applied++;
      return result;
    };
    try {
      const result = await this.database.write(attempt, () =>
        matters?.() === false ? undefined : distrustAll,
      );
      // A write that was replayed may have come out otherwise than a read saw it.
      this.hooks.feed?.announce(changed, depth, applied === 1 ? number : undefined);
      return result;
    } catch (error) {
      if (matters?.() !== false) this.hooks.feed?.announce(undefined, depth);
      throw error;
    }
  }

  /** It holds in memory even if the store refuses it, and then rejects. */
  force(change: (transaction: Transaction, state: State) => void): Promise<void> {
    const work: Work<void> = (transaction) => {
      if (readState(transaction) === null) this.#start(transaction);
      const state = readState(transaction);
      if (state) change(transaction, state);
    };
    return this.database.write(work, () => work);
  }

  /** For a change of everything. */
  reset(change: (transaction: Transaction, state: State) => void): Promise<void> {
    return this.force(change).finally(() => this.hooks.feed?.announce());
  }

  rememberScope(scope: string | undefined): void {
    this.#lastScope = scope;
  }

  /** Part of every write, so that no record is stored without the facts that it takes to read it. */
  saveFacts(transaction: Transaction, caller: Caller, changed: Dependencies): void {
    const { facts } = this.plannerFor(caller.endpoint);
    const row = this.#loadFacts(transaction, caller);
    const list = facts.list();
    if (row === undefined || transaction.isIncomplete || isSame(row?.value, list)) return;
    // Losing what `Vary` names would put different callers in one partition.
    const note = new Note(list, facts.vary.size > 0);
    transaction.put(this.#factsSpace, caller.endpoint, note);
    this.#absorbed.set(facts, note);
    changed.record(caller.endpoint, '');
  }

  async saveRefusals({ endpoint }: Caller): Promise<void> {
    const planner = this.plannerFor(endpoint);
    const row = new Note(planner.refusals.save());
    this.#absorbed.set(planner.refusals, row);
    await this.database.write((transaction) => transaction.put(this.#factsSpace, refusalsKey(endpoint), row));
  }

  #loadRefusals(transaction: Transaction, { endpoint }: Caller): void {
    const { refusals } = this.plannerFor(endpoint);
    const row = transaction.get<Note<StoredRefusals>>(this.#factsSpace, refusalsKey(endpoint));
    if (!row || this.#absorbed.get(refusals) === row) return;
    refusals.absorb(row.value);
    this.#absorbed.set(refusals, row);
  }

  #takeOverDigests(digests: State['digests'] = {}): void {
    for (const [id, digest] of Object.entries(digests)) {
      this.interrupted.set(id, digest);
      // If this fails, the next writer finds it again.
      this.database.write((transaction) => setDigest(transaction, id, undefined)).catch(() => {});
    }
  }

  #loadFacts(transaction: Transaction, { endpoint }: Caller): Note<FactList> | null | undefined {
    const { facts } = this.plannerFor(endpoint);
    const row = transaction.get<Note<FactList>>(this.#factsSpace, endpoint);
    if (row && this.#absorbed.get(facts) !== row) {
      facts.absorb(row.value);
      this.#absorbed.set(facts, row);
    }
    return row;
  }

  /** `abandoned` are the mutations that an earlier writer sent, and whose answers it may not have lived to see. */
  #start(transaction: Transaction, abandoned: readonly string[] = []): void {
    const old = readState(transaction);
    if (old === undefined) return;
    if (old?.release !== this.#release) {
      // Records without their state row have orders that mean nothing.
      eraseSpaces(transaction, (space) => !old || releaseOf(space) !== this.#release);
      writeState(
        transaction,
        old ? { ...old, release: this.#release } : newState(this.#release, this.#lastScope),
      );
    }
    if (old?.unanswered?.some((id) => abandoned.includes(id))) distrustAll(transaction);
    for (const id of abandoned) setUnanswered(transaction, id, false);
  }
}

const refusalsKey = (endpoint: string) => `refusals ${endpoint}`;

function isSame(stored: FactList | undefined, list: FactList): boolean {
  if (stored === list) return true;
  if (stored?.length !== list.length) return false;
  const known = new Map(stored);
  return list.every(([fact, holds]) => known.get(fact) === holds);
}

function neverStored({ operations = {} }: CacheOptions): string[] {
  return Object.keys(operations)
    .filter((name) => operations[name]?.store === false)
    .sort();
}
