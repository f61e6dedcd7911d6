/** The messages that name the user or ask who it is, and those that switch or clear the whole cache. */

import { identityOf, isLoginHeader } from '../../http/request/identity.js';
import { GqlboxError } from '../../support/error.js';
import { EVERYONE, type UserState } from '../../wire/index.js';
import { callerOf, type Handlers, sessionOf } from '../port/context.js';
import type { GraphSession } from '../session.js';
import { advance, eraseSpaces, userOf, writeState } from '../state.js';
import { CHANGE_MS, type Draft, forgetLogins } from './decide.js';
import type { Page } from './record.js';
import { hasPassed, maySend, scopeOf, signsOn } from './standing.js';

/** What the outbox files entries under. Without a login, there is one queue for whoever uses the browser. */
function nameOf({ graph: { config }, partition, caller }: GraphSession): string | undefined {
  const hasLogin = identityOf(caller.request.headers).credentials.some(([name]) => isLoginHeader(name));
  return partition.name ?? (config.user === false && !hasLogin ? EVERYONE : undefined);
}

function sourceOf({ user, graph, caller }: GraphSession): UserState['source'] {
  if (user.owner.scope !== undefined) return 'scope';
  if (graph.config.scope?.(caller.request)) return 'option';
  if (user.kind === 'cookie') return user.query ? 'query' : 'cookie';
  return caller.request.headers.has('authorization') ? 'token' : 'none';
}

/** `lastUser` is the hash that the last scope's partitions are named by. */
function setScope(
  draft: Draft,
  page: Page | undefined,
  scope?: string,
  changeId?: string,
  lastUser?: string,
) {
  const { record, state } = draft;
  const change = record.changes.find(({ id }) => id === changeId);
  const isChanged = state.scope !== scope;
  // The cookie may have been the new user's while answers were still stored under the last one's name.
  const isLate = change
    ? hasPassed(change.deadline, draft.now)
    : page && !page.namedAt && page.loadedAt < draft.order;
  if (isChanged && isLate) draft.erase((space) => userOf(space) === lastUser);

  const isUnsure = record.logins.some((login) => signsOn(record, login).length > 0);
  const wasRefuted = record.logins.some((login) => scopeOf({ scope: state.scope, login }) !== state.scope);
  // A scope that went with nobody may go with whoever has logged in since.
  const isRenewed =
    wasRefuted &&
    (changeId || record.logins.some((login) => login.owner !== undefined && !login.owner && login.name));
  if (isChanged || changeId || isRenewed || (isUnsure && scope === undefined)) forgetLogins(draft);
  if (isChanged || isRenewed || (changeId && scope === undefined)) draft.announce('user');
  else if (changeId) draft.announce('login');
  else if (isUnsure || (page && !page.namedAt && page.loadedAt < draft.order)) draft.announce('trust');

  // Where a query can check the app's word, the signs stand until it has.
  const isChecked = record.logins.some(({ endpoint }) => draft.queryFor(endpoint));
  if (!isChecked || isChanged || changeId) record.signs = [];
  record.changes = record.changes.filter((other) => other !== change);
  Object.assign(state, { scope, isUnnamed: false });
  if (page) page.namedAt = draft.order;
}

type UserOp = 'hello' | 'user' | 'shown' | 'setScope' | 'changeUser' | 'logout' | 'clear' | 'setPassThrough';

export const userHandlers: Handlers<UserOp> = {
  async hello(context, call) {
    const session = await sessionOf(context, call, undefined, true);
    const { naming, state, user } = session;
    return {
      ...context.graph.hooks.feed?.position,
      confirmed: naming.facts.has('requests'),
      scope: nameOf(session),
      passThrough: state.passThrough === true,
      named: state.scope,
      isUnnamed: state.isUnnamed,
      turn: user.owner.turn,
    };
  },

  async user(context, call) {
    const { users, config } = context.graph;
    let session = await sessionOf(context, call);
    const { user: before } = session;
    const isFresh = call.ask && (before.login || call.ask === 'refused');
    const isAnswered =
      before.query && (await (isFresh ? users.askAfresh(before) : users.awaitAnswer(before)));
    if (before.query) session = await sessionOf(context, call);
    const { user } = session;
    const { login, query, standing, record, id } = user;
    const answer = login ? login.name : record.tokens.find((token) => token.id === id)?.name;
    return {
      name: nameOf(session),
      source: sourceOf(session),
      query,
      standing,
      isNobody: query !== undefined && answer === null,
      maySend: (!query || !login || isAnswered === true) && maySend(user, config.now()),
    };
  },

  async shown({ graph: { users }, background }, call) {
    background(users.noteShown(users.registry.pageIdOf(call)));
    return { turn: (await users.registry.load()).record.turn };
  },

  async setScope({ graph }, { name, change, page }) {
    if (name !== undefined && name !== null && (typeof name !== 'string' || name === '')) {
      throw new GqlboxError(
        'invalid-scope',
        `A scope is text that names a user; got ${JSON.stringify(name)}.`,
      );
    }
    const { users, partitions } = graph;
    const scope = name ?? undefined;
    const last = await graph.state().catch(() => undefined);
    const lastUser = last?.scope && (await partitions.hash(last.scope));
    graph.rememberScope(scope);
    return users.registry.update((draft) =>
      setScope(draft, users.registry.enterPage(draft, { page }), scope, change, lastUser),
    );
  },

  async changeUser({ graph: { users } }, { id, step }) {
    const turn = await users.registry.update((draft) => {
      const { record, state } = draft;
      record.changes = record.changes.filter((change) => change.id !== id);
      if (step === 'begin') record.changes.push({ id, deadline: draft.now + CHANGE_MS });
      // An answer that crosses either end may be anyone's.
      state.generation = crypto.randomUUID();
      draft.announce('trust');
    });
    await users.registry.load();
    return turn;
  },

  async logout(context, call) {
    const { graph } = context;
    const session = await sessionOf(context, call, undefined, true).catch(() => undefined);
    const hashes = [session?.state.scope, graph.config.scope?.(callerOf(context, call).request), []];
    const users = await Promise.all(hashes.map((value) => value && graph.partitions.hash(value)));
    // Without a name, nothing tells this user's earlier tokens from anyone else's.
    const erasesAll = !users[0] && !users[1];
    graph.rememberScope(undefined);
    return graph.users.registry.update((draft) => {
      draft.erase((space) => userOf(space) !== undefined && (erasesAll || users.includes(userOf(space))));
      forgetLogins(draft);
      draft.record.tokens = [];
      Object.assign(draft.state, { scope: undefined, isUnnamed: false });
      for (const page of draft.record.pages) delete page.namedAt;
      draft.announce('user');
    });
  },

  async clear({ graph }) {
    await graph.reset((transaction, state) => {
      eraseSpaces(transaction, () => true);
      writeState(transaction, { ...state, generation: crypto.randomUUID() });
    });
  },

  async setPassThrough({ graph }, { on }) {
    await graph.reset((transaction, state) => {
      // Whatever was fetched in between was not written.
      if (on !== (state.passThrough === true))
        advance(transaction, state, (order) => ({ passThrough: on, staleBefore: order }));
    });
  },
};
