/** Watches for what may change the cookie outside GraphQL: navigations, other requests, and logins that tabs abandon. */

import type { Caller } from '../../contracts/call.js';
import type { Order } from '../../contracts/time.js';
import { endpointOf } from '../../http/request/params.js';
import { Lru } from '../../support/lru.js';
import { schedule, within } from '../../support/timeout.js';
import { LOGIN_LOCK } from '../../wire/index.js';
import { ask } from './answers.js';
import { INTERVAL_MS, send } from './ask.js';
import { abandonChange, addSign, CHANGE_MS, catchUp, counts, isBehind } from './decide.js';
import { isOffline } from './reach.js';
import type { UserRecord } from './record.js';
import type { Registry } from './registry.js';
import { type NewSign, type Sighting, signOfRequest } from './signs.js';
import { answerDue } from './standing.js';

export class Lookout {
  /** Set while it is being found out whether a request is a sign. Calls wait for that. */
  probing: Promise<unknown> | undefined;
  readonly #registry: Registry;
  /** By page, and under `undefined` the latest of all: a caller to ask with, secrets included. */
  readonly #callers = new Lru<string | undefined, Caller>(20);
  readonly #followed = new Lru<string, true>(100);

  constructor(registry: Registry) {
    this.#registry = registry;
    registry.onLoad = (record) => this.#follow(record);
  }

  remember({ caller }: { caller: Caller }): void {
    const { request, endpoint, context, page } = caller;
    const kept = { request, endpoint, context, page, hints: {}, background: caller.background };
    for (const key of [page, undefined]) this.#callers.set(key, kept);
  }

  /** Sees to it that each sign and each `changeUser` in the record comes to an end. */
  #follow({ signs, changes }: UserRecord): void {
    const registry = this.#registry;
    const isNew = (key: string) => !this.#followed.get(key) && this.#followed.set(key, true);
    const { now } = registry.graph.config;
    for (const { id, deadline, endedAt } of signs)
      if (!endedAt && isNew(`${id} ${deadline}`)) schedule(deadline - now() + 1, () => this.#settle());
    for (const { id, deadline } of changes.filter(({ id }) => isNew(id))) {
      schedule(deadline - now() + 1, async () => {
        const { record } = await registry.load();
        if (record.changes.some((change) => change.id === id))
          await registry.update((draft) => draft.announce('trust'));
      });
      // Its page holds this lock until it has reported the login, or is gone.
      const ended =
        globalThis.navigator?.locks?.request(`${LOGIN_LOCK} ${id}`, () => {}) ??
        new Promise((resolve) => schedule(10 * CHANGE_MS, async () => resolve(undefined)));
      ended
        .then(async () => {
          const { record } = await registry.load();
          if (!record.changes.some((change) => change.id === id)) return;
          await registry.update((draft) => abandonChange(draft, id));
          await this.askFor(undefined);
        })
        .catch((error) => registry.graph.events.fault('write', error));
    }
  }

  /** Undefined if there is nothing to do. It never rejects. */
  see(sighting: Sighting): Promise<void> | undefined {
    const registry = this.#registry;
    const { page, request } = sighting;
    if (registry.graph.config.user === false) return undefined;
    const isNavigation = request?.mode === 'navigate';
    const navigation = page === undefined ? undefined : this.#registry.navigations.get(page);
    const work: Promise<unknown>[] = [];
    if (isNavigation && page) this.#registry.navigations.set(page, {});
    else if (navigation && !navigation.hasCalled) {
      navigation.hasCalled = true;
      work.push(this.#settle(page));
    }
    const sign = isOffline() ? undefined : signOfRequest(sighting, true, isNavigation && !!navigation);
    if (sign && !sign.path) work.push(this.#note(sighting, isNavigation && !!navigation));
    else if (sign) work.push(this.#weigh(sighting, sign));
    if (isNavigation && page) work.push(this.#begin(page, !sign && request.destination === 'document'));
    if (work.length === 0) return undefined;
    return Promise.all(work).then(
      () => {},
      (error) => registry.graph.events.fault('open', error),
    );
  }

  /** Has the `user` query asked if it is due, or else after `after`, as this page would ask it. A secret header must wait for a request. */
  async askFor(pageId: string | undefined, after?: Order): Promise<void> {
    const caller = this.#callers.get(pageId) ?? (await this.#storedCaller(pageId));
    if (!caller || isOffline()) return;
    const user = await this.#registry.peek(caller);
    const due = after ?? answerDue(user);
    if (user.query && due !== undefined) void ask(this.#registry, user, due);
  }

  async #storedCaller(page: string | undefined): Promise<Caller | undefined> {
    const { record } = await this.#registry.load();
    const [latest] = record.logins.toSorted((a, b) => ((a.askedAt ?? '') < (b.askedAt ?? '') ? 1 : -1));
    if (!latest?.request) return undefined;
    const { url, headers, credentials } = latest.request;
    const request = new Request(url, { method: 'POST', headers, ...(credentials && { credentials }) });
    const background = (work: Promise<unknown>) => void work.catch(() => {});
    return { request, endpoint: url, context: '', page, hints: {}, background };
  }

  async #begin(page: string, asks: boolean): Promise<void> {
    const navigation = this.#registry.navigations.get(page) ?? {};
    await this.#registry.load();
    navigation.order = this.#registry.moment();
    if (asks) await this.askFor(page);
  }

  async #settle(pageId?: string): Promise<void> {
    const registry = this.#registry;
    if (!isBehind(await registry.load(), pageId)) return;
    await registry.update((draft) => catchUp(draft, pageId));
    await this.askFor(pageId);
  }

  /** In line at once, so that no later read misses it. */
  async #note(sighting: Sighting, isRedirected: boolean): Promise<void> {
    const registry = this.#registry;
    let isLogin: boolean | undefined;
    await registry.update((draft) => {
      const sign = signOfRequest(sighting, isOwn(draft.record, sighting), isRedirected);
      if (sign) addSign(draft, sign, sighting.page);
      isLogin = sign?.isLogin && sighting.request?.mode !== 'navigate';
    });
    await registry.load();
    // An early answer cannot confirm anyone, but takes the last user's data off the screen.
    if (isLogin) schedule(INTERVAL_MS, () => this.askFor(sighting.page, registry.moment()));
  }

  /** A request that is a sign only for being no GET cannot have changed anything if the origin is unreachable. */
  #weigh(sighting: Sighting, sign: NewSign): Promise<unknown> {
    const registry = this.#registry;
    let noted: Promise<void> | undefined;
    const decide = async () => {
      const known = await registry.load();
      const { logins } = known.record;
      const url = endpointOf(sighting.request?.url ?? '');
      const isGraphql = logins.some(({ endpoint }) => endpoint === url);
      if (isGraphql || !isOwn(known.record, sighting) || !counts(known, sign, sighting.page)) return;
      const { endpoint = url } =
        logins.findLast((login) => url.startsWith(originOf(login.endpoint))) ?? logins[0] ?? {};
      if (!registry.reach.hasJustAnswered(endpoint)) {
        const probe = send(registry.graph, { url: endpoint, headers: [] }, '{__typename}', 'probe');
        const probed = probe.then((reply) => registry.noteReach(endpoint, reply !== undefined));
        await within(probed, INTERVAL_MS);
      }
      if (!registry.reach.isFailing(endpoint)) noted = this.#note(sighting, false);
    };
    const decided = decide();
    const probing = Promise.allSettled([this.probing, decided]).then(() => {
      if (this.probing === probing) this.probing = undefined;
    });
    this.probing = probing;
    return decided.then(() => noted);
  }
}

const originOf = (url: string) => `${new URL(url).origin}/`;

function isOwn({ logins }: UserRecord, { request }: Sighting): boolean {
  const origins = [globalThis.location?.href, ...logins.map(({ endpoint }) => endpoint)];
  return origins.some((url) => url && request?.url.startsWith(originOf(url)));
}
