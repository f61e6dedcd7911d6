/** Decides who each caller is, and how far their cached data can be trusted. */

import type { Caller } from '../../contracts/call.js';
import type { Freshness, Order } from '../../contracts/time.js';
import { Lru } from '../../support/lru.js';
import { schedule, within } from '../../support/timeout.js';
import { ask } from './answers.js';
import { catchUp, isBehind } from './decide.js';
import { Lookout } from './lookout.js';
import { checkUserOption } from './query.js';
import { isOffline } from './reach.js';
import type { Login } from './record.js';
import { type GraphParts, type Host, Registry, type User } from './registry.js';
import { answerDue } from './standing.js';

/** The longest that a call waits for the `user` query. */
const PATIENCE_MS = 3000;

const WARNING_MS = 2000;
const NO_USER =
  'These requests may carry a login cookie, and nothing says whose. So stored data is not shown first after a reload, ' +
  "it is dropped whenever the cookie may have changed, and nothing can be queued. Give the worker a query that names the user, as in `user: '{ me { id } }'`, " +
  'or `user: false` if nobody logs in by cookie.';

export class Users {
  readonly registry: Registry;
  readonly lookout: Lookout;
  /** By page: when it was last shown. */
  readonly #shown = new Lru<string | undefined, Order>(100);

  #hasLooked = false;

  constructor(graph: GraphParts, host: Host) {
    checkUserOption(graph.config.user);
    this.registry = new Registry(graph, host);
    this.lookout = new Lookout(this.registry);
    graph.events.taps.push((event, trace) => {
      if (event.type !== 'request' || !trace || trace.call.hints.offline) return;
      const hasFailed = /network|server-error|timeout/.test(event.failure ?? '');
      if (hasFailed || /network|bypass/.test(event.tier))
        this.registry.noteReach(trace.call.endpoint, !hasFailed);
    });
  }

  /** Notes the caller's page, and has the `user` query asked if it is due. It waits for that only to end a doubt. */
  async identify(caller: Caller): Promise<User> {
    if (this.lookout.probing) await this.lookout.probing;
    let user = await this.registry.peek(caller);
    if (user.kind === 'cookie') {
      this.lookout.remember(user);
      this.#warnIfUnnamed(user);
      if (this.#isNews(user)) {
        caller.background(
          this.registry.update((draft) => catchUp(draft, this.registry.enter(draft, user).page?.id)),
        );
        user = await this.registry.peek(caller);
      }
    }
    const after = this.#answerDue(user);
    if (after === undefined || isOffline()) return user;
    const isWorthWaiting =
      !this.registry.questions.hasFailed(user.key) && (user.standing === 'doubt' || mayInherit(user));
    const answered = ask(this.registry, user, after);
    if (!isWorthWaiting) return user;
    await this.#wait(answered, caller);
    return this.registry.peek(caller);
  }

  /** Whether data this old may be shown to this caller without asking the origin for it. */
  async mayShowFirst(user: User, { oldest }: Freshness): Promise<boolean> {
    const { caller, page, standing, state } = user;
    if (standing !== 'unconfirmed' || !page) return standing === 'confirmed';
    const isFailing = () => this.registry.reach.isFailing(caller.endpoint, page.loadedAt);
    if (oldest > page.loadedAt || isFailing()) return true;
    if (answerDue(user) === undefined) return false;
    // It may have been answered since `user` was read, and another question would wait a second for its turn.
    const after = answerDue(await this.registry.peek(caller));
    if (after !== undefined) await this.#wait(ask(this.registry, user, after), caller);
    const later = await this.registry.peek(caller);
    if (later.state.generation !== state.generation || later.owner.scope !== user.owner.scope) return false;
    return later.standing === 'confirmed' || (later.standing === 'unconfirmed' && isFailing());
  }

  async askAfresh(user: User): Promise<boolean> {
    return !isOffline() && ask(this.registry, user, this.registry.moment());
  }

  /** Waits for a `user` query that is due, unless the last one failed. Says whether none is due any more. */
  async awaitAnswer(user: User): Promise<boolean> {
    const after = this.#answerDue(user);
    if (after === undefined || isOffline() || this.registry.questions.hasFailed(user.key))
      return after === undefined;
    return (await within(ask(this.registry, user, after), PATIENCE_MS)) === true;
  }

  /** A tab has come to the front, and its cookie may have changed meanwhile. */
  async noteShown(pageId: string | undefined): Promise<void> {
    await this.registry.load();
    await this.lookout.askFor(pageId, this.#shown.set(pageId, this.registry.moment()));
  }

  /** The app gets some seconds to call `setScope`, or to ask for its user. */
  #warnIfUnnamed({ caller }: User): void {
    const { graph, isBrowser } = this.registry;
    if (this.#hasLooked || !isBrowser || !graph.config.development || graph.config.user) return;
    this.#hasLooked = true;
    schedule(WARNING_MS, async () => {
      const { query, state } = await this.registry.peek(caller);
      if (!query && state.isUnnamed) graph.events.warn('no-user', NO_USER);
    });
  }

  /** Outside a browser, a login is not noted until something depends on it. */
  #isNews({ record, state, login, page, query }: User): boolean {
    const queryFor = (endpoint: string) => this.registry.queryFor(record, endpoint);
    const isWanted = this.registry.isBrowser || query !== undefined || record.signs.length > 0;
    return (
      (page !== undefined && !record.pages.includes(page)) ||
      (isWanted && !record.logins.includes(login as Login)) ||
      isBehind({ record, state, queryFor, now: this.registry.graph.config.now() }, page?.id)
    );
  }

  #answerDue(user: User): Order | undefined {
    const { kind, query, scope, owner, login, page } = user;
    if (!query) return undefined;
    if (kind === 'token') return scope === undefined && !owner.user ? '' : undefined;
    const shownAt = this.#shown.get(page?.id) ?? '';
    return answerDue(user) ?? (shownAt > (login?.askedAt ?? '') ? shownAt : undefined);
  }

  /** If the answer comes too late for the caller, pages are told to read again. */
  async #wait(answered: Promise<boolean>, { hints }: Caller): Promise<void> {
    const patience = Math.min(hints.networkTimeout ?? Infinity, PATIENCE_MS);
    if ((await within(answered, patience)) === undefined)
      void answered.then(() => this.registry.graph.hooks.feed?.announceUser('trust', ''));
  }
}

/** A new token may be a known user's, whose data it would then get. */
const mayInherit = ({ kind, view, record }: User) =>
  kind === 'token' && record.tokens.some((token) => token.view === view && token.owner !== null);
