/** Reads and changes the record of users, and tells the pages what a change means for them. */

import type { Caller } from '../../contracts/call.js';
import type { CacheOptions, Config } from '../../contracts/options.js';
import type { Order } from '../../contracts/time.js';
import type { Planner } from '../../document/planner.js';
import type { Events } from '../../pipeline/events.js';
import { later, orderAfter } from '../../records/stamp.js';
import { Lru } from '../../support/lru.js';
import { type Standing, tokenTurnOf } from '../../wire/index.js';
import type { Database } from '../database.js';
import type { Owner, Partitions } from '../partition.js';
import { distrustAll, eraseSpaces, type State, writeState } from '../state.js';
import type { Transaction } from '../transaction.js';
import { type OwnRequestLog, Questions } from './ask.js';
import { addLogin, addPage, type Draft, EFFECTS, type Effect } from './decide.js';
import { isOffline, Reach } from './reach.js';
import { type Login, type Page, readUsers, type UserRecord, writeUsers } from './record.js';
import { scopeOf, standingOf, type View } from './standing.js';
import { type Subject, storableRequest, subjectOf } from './subject.js';

/** What this folder needs of the graph. */
export interface GraphParts {
  readonly config: Config<CacheOptions>;
  readonly events: Events;
  readonly database: Database;
  readonly partitions: Partitions;
  readonly hooks: {
    readonly feed?: { announceUser(effect: Exclude<Effect, 'cookie'>, turn: string): void };
    readonly inspection?: OwnRequestLog & { forget(): void };
  };
  plannerFor(endpoint: string): Planner;
  state(caller?: Caller): Promise<State>;
  force(change: (transaction: Transaction, state: State) => void): Promise<void>;
}

/** Where a core runs. */
export interface Host {
  readonly isBrowser: boolean;
  /** The page of a call that names none. Left out, that is the page which loaded last. */
  readonly page?: string | undefined;
  /** It is a service worker, whose answers are still being handed over after they are given. */
  readonly isServiceWorker?: boolean | undefined;
  /** Whether the page has gone, or has given up on this request. */
  readonly isAbandoned?: ((page: string, request: Request) => Promise<boolean>) | undefined;
}

/** A caller as of one moment. */
export interface User extends View, Subject {
  readonly state: State;
  readonly standing: Standing;
  readonly owner: Owner;
}

/** A refusal may have been a passing fault. */
const REFUSED_MS = 3_600_000;

export class Registry {
  readonly graph: GraphParts;
  readonly isBrowser: boolean;
  readonly reach = new Reach();
  readonly questions = new Questions();
  /** By page: when its navigation began, and whether the page has called since. */
  readonly navigations = new Lru<string, { order?: Order; hasCalled?: boolean }>(100);
  onLoad: ((record: UserRecord) => void) | undefined;
  readonly #ownPage: string | undefined;
  /** The pages that have loaded since the origin last answered. */
  readonly #newPages = new Set<string>();
  #latest: Order = '';
  /** Outlives a wiped store, since the user does. */
  #turn = '';

  constructor(graph: GraphParts, host: Host) {
    this.graph = graph;
    this.isBrowser = host.isBrowser;
    this.#ownPage = host.page;
  }

  /** Later than all that has been written. */
  moment(): Order {
    return orderAfter(this.#latest, 'query');
  }

  pageIdOf({ page }: Pick<Caller, 'page'>): string | undefined {
    return page || this.#ownPage;
  }

  queryFor({ queries }: UserRecord, endpoint: string): string | undefined {
    const { user, now } = this.graph.config;
    const known = queries[endpoint];
    const text = user ?? known?.text;
    const isRefused = text === known?.text && Math.abs(now() - (known?.refusedAt ?? Infinity)) < REFUSED_MS;
    return (!isRefused && text) || undefined;
  }

  /** Rejects if the store cannot be read. */
  async load(caller?: Caller) {
    const state = await this.graph.state(caller);
    const record = await this.graph.database.read(readUsers, true);
    this.#latest = state.order;
    this.#turn = record.turn || this.#turn;
    this.onLoad?.(record);
    const queryFor = (endpoint: string) => this.queryFor(record, endpoint);
    return { state, record, queryFor, now: this.graph.config.now() };
  }

  /** Who the caller was when last known. It changes nothing, and asks nothing. */
  async peek(caller: Caller): Promise<User> {
    const { state, record } = await this.load(caller);
    return this.userOf(await subjectOf(this.graph, caller, this.isBrowser), state, record);
  }

  noteReach(endpoint: string, isReached: boolean): void {
    const ids = [...this.#newPages];
    this.#newPages.clear();
    if (isReached) this.reach.noteAnswer(endpoint);
    else this.reach.noteFailure(endpoint, this.moment());
    if (isReached || ids.length === 0) return;
    this.updateSafely(({ record }) => {
      for (const page of record.pages) page.isOffline ||= ids.includes(page.id);
    });
  }

  /** Adds the subject's page and login to the record, if they are new. */
  enter(draft: Draft, subject: Subject): User {
    const { record, state, order } = draft;
    this.enterPage(draft, subject.caller);
    const { login, query } = this.userOf(subject, state, record);
    if (login) {
      const added = addLogin(draft, { ...login, since: this.isBrowser ? order : '' });
      if (query) added.request = storableRequest(subject.caller);
    }
    return this.userOf(subject, state, record);
  }

  enterPage(draft: Draft, caller: Pick<Caller, 'page'>): Page | undefined {
    const id = this.isBrowser ? this.pageIdOf(caller) : undefined;
    if (id === undefined) return undefined;
    const page = { id, loadedAt: this.navigations.get(id)?.order ?? draft.order, isOffline: isOffline() };
    const added = addPage(draft, page);
    if (added === page) this.#newPages.add(id);
    return added;
  }

  /** One change to the record. It holds in memory even if the store refuses it, and then rejects. */
  async update(change: (draft: Draft) => void): Promise<{ turn: string }> {
    const { graph } = this;
    const [now, id] = [graph.config.now(), crypto.randomUUID()];
    let turn = '';
    let order: Order | undefined;
    let level = -1;
    const work: Parameters<GraphParts['force']>[0] = (transaction, stored) => {
      order ??= orderAfter(stored.order, 'query');
      level = -1;
      const record = structuredClone(readUsers(transaction));
      const state = { ...stored, order: later(stored.order, order) };
      change({
        record,
        state,
        order,
        now,
        queryFor: (endpoint) => this.queryFor(record, endpoint),
        erase(isErased) {
          eraseSpaces(transaction, isErased);
          state.generation = id;
        },
        announce(effect) {
          level = Math.max(level, EFFECTS.indexOf(effect));
          if (effect !== 'trust') state.generation = id;
        },
      });
      if (EFFECTS[level] === 'user') record.turn = id;
      if (EFFECTS[level] === 'cookie') record.turn = `${tokenTurnOf(record.turn || this.#turn)} ${id}`;
      turn = record.turn;
      writeUsers(transaction, record);
      writeState(transaction, state);
      if (EFFECTS[level] === 'login') distrustAll(transaction);
    };
    try {
      await graph.force(work);
    } finally {
      const strongest = EFFECTS[level];
      const effect = strongest === 'cookie' ? 'user' : strongest;
      if (effect === 'user') {
        this.#turn = turn;
        graph.hooks.inspection?.forget();
      }
      if (effect) graph.hooks.feed?.announceUser(effect, turn);
    }
    return { turn: this.#turn };
  }

  async updateSafely(change: (draft: Draft) => void): Promise<void> {
    await this.update(change).catch((error) => this.graph.events.fault('write', error));
  }

  userOf(subject: Subject, state: State, record: UserRecord): User {
    const { caller, kind, id, key } = subject;
    const query = kind === 'other' ? undefined : this.queryFor(record, caller.endpoint);
    const login = kind === 'cookie' ? this.#loginOf(subject, record) : undefined;
    const view = { record, scope: state.scope, login, page: this.#pageOf(caller, record), query };
    const token = kind === 'token' ? record.tokens.find((each) => each.id === id) : undefined;
    const turn = record.turn || this.#turn;
    const owner = {
      scope: scopeOf(view),
      name: (query && login?.name) || token?.owner || undefined,
      user: token?.user,
      login: login && this.isBrowser ? key : undefined,
      turn: caller.request.headers.has('authorization') ? tokenTurnOf(turn) : turn,
    };
    return { ...subject, ...view, state, owner, standing: standingOf(view, this.graph.config.now()) };
  }

  #loginOf({ key, id, caller: { endpoint } }: Subject, { logins }: UserRecord): Login {
    const known = logins.find((login) => login.key === key);
    return known ?? { key, endpoint, spaces: this.isBrowser ? `/${key}.` : `/${id}/`, since: '' };
  }

  #pageOf(caller: Caller, { pages }: UserRecord): Page | undefined {
    const id = this.pageIdOf(caller);
    if (!this.isBrowser) return undefined;
    if (id === undefined) return pages.at(-1);
    return pages.find((page) => page.id === id) ?? { id, loadedAt: this.navigations.get(id)?.order ?? '~' };
  }
}
