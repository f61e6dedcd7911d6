/** What the origin's answers say of the user: those to the `user` query, and the app's own. */

import type { Heard } from '../../contracts/backend.js';
import type { Params } from '../../contracts/call.js';
import type { Operation } from '../../contracts/plan.js';
import type { Order } from '../../contracts/time.js';
import { judge } from '../../http/origin/judge.js';
import type { Reply } from '../../http/origin/reply.js';
import { isObject } from '../../support/exact-json.js';
import { within } from '../../support/timeout.js';
import { loginRefusalOf } from '../../wire/index.js';
import { INTERVAL_MS, requestLike, send } from './ask.js';
import { addSign, addToken, catchUp, counts, type Draft, takeUser } from './decide.js';
import { findUserQuery, isUserField, rootFieldsOf, type UserAnswer, userIn } from './query.js';
import { isOffline } from './reach.js';
import type { Login } from './record.js';
import type { Registry, User } from './registry.js';
import { signOfMutation } from './signs.js';
import { answerDue, isNamed } from './standing.js';
import type { Subject } from './subject.js';

/** A longer answer is no refusal, and is not parsed to find out. */
const SHORT_BYTES = 4000;

function planOf({ graph }: Registry, endpoint: string, query: string): Operation {
  const planner = graph.plannerFor(endpoint);
  return planner.bind(planner.parse(query, undefined), {});
}

/** `before` runs first, in the same transaction. */
async function take(
  registry: Registry,
  { scope, ...subject }: User,
  answer: UserAnswer,
  askedAt: Order,
  before?: (draft: Draft) => void,
): Promise<void> {
  const scopeUser = scope && (await registry.graph.partitions.hash(scope));
  await registry.updateSafely((draft) => {
    before?.(draft);
    if (subject.kind === 'token')
      return answer === 'doubt' ? undefined : addToken(draft, subject, answer.name);
    const view = registry.enter(draft, subject);
    // The app has named another user since.
    if (view.scope === scope)
      takeUser(draft, { ...view, login: view.login as Login }, answer, askedAt, scopeUser);
  });
}

/** The origin will not run this document, whoever asks. */
function isRefused(reply: Reply): boolean {
  const { status } = reply.response;
  const verdict = judge(reply);
  if (status === 403 || loginRefusalOf(status, reply.result)) return false;
  return verdict === 'refused' || (verdict === 'failed' && !('data' in (reply.result ?? {})));
}

/** Sends the `user` query, unless an answer of the app's has made it needless. Says whether the user is known. */
async function askOrigin(
  registry: Registry,
  subject: Subject,
  after: Order,
  onLeave: (order: Order) => void,
): Promise<boolean> {
  const { caller } = subject;
  const { config } = registry.graph;
  const user = await registry.peek(caller);
  const { query, login } = user;
  if (!query || (login && !login.isInDoubt && (login.askedAt ?? '') > after)) return true;
  const askedAt = registry.moment();
  onLeave(askedAt);
  const reply = await send(registry.graph, requestLike(caller), query, 'user');
  registry.noteReach(caller.endpoint, reply !== undefined);
  if (!reply) return false;

  const operation = planOf(registry, caller.endpoint, query);
  const answer = userIn(operation, operation, reply.response.status, () => reply.result);
  // A query that was found for one member of a union does not fit the others.
  const isUnfit = !answer && reply.data !== undefined && !reply.result?.errors && !config.user;
  if (isUnfit || isRefused(reply)) {
    registry.graph.events.warn(
      'user-query',
      `The origin refused the user query ${query}, so it is not used.`,
    );
    await registry.updateSafely((draft) => {
      const { queries, logins } = draft.record;
      if (!isUnfit) queries[caller.endpoint] = { text: query, refusedAt: draft.now };
      else delete queries[caller.endpoint];
      for (const each of logins) each.isInDoubt ||= isUnfit && each.endpoint === caller.endpoint;
      catchUp(draft);
    });
    return false;
  }
  await take(registry, user, answer ?? 'doubt', askedAt);
  return typeof answer === 'object' && (user.kind === 'cookie' || answer.name !== null);
}

/** Resolves once a `user` query that left after `after` is over, with whether the user is known. Never rejects. */
export function ask(registry: Registry, subject: Subject, after: Order): Promise<boolean> {
  const answered = registry.questions.join(subject.key, after, (onLeave) =>
    askOrigin(registry, subject, after, onLeave),
  );
  subject.caller.background(answered);
  return answered.catch(() => false);
}

/** Looks at the answer to one of the app's queries, which left at `askedAt`. */
export async function hearQuery(
  registry: Registry,
  user: User,
  sent: Operation,
  heard: Heard,
  askedAt: Order,
): Promise<void> {
  const { caller, kind, record, owner } = user;
  const { graph } = registry;
  if (kind === 'other' || (kind === 'token' && (user.scope !== undefined || owner.user))) return;
  const isSought = registry.isBrowser && graph.config.user === undefined && !record.queries[caller.endpoint];
  const data = isSought && rootFieldsOf(sent).some(isUserField) && heard.result()?.data;
  const found = isObject(data)
    ? findUserQuery(sent, data, graph.plannerFor(caller.endpoint).facts)
    : undefined;
  const query = user.query ?? found;
  const answer = query && userIn(planOf(registry, caller.endpoint, query), sent, heard.status, heard.result);
  const keep = ({ record: { queries } }: Draft) => {
    if (found) queries[caller.endpoint] ??= { text: found };
  };
  if (answer) return take(registry, user, answer, askedAt, keep);
  if (found) await registry.updateSafely(keep);
  await hearRefusal(registry, user, heard, askedAt);
}

async function hearRefusal(registry: Registry, user: User, heard: Heard, askedAt: Order): Promise<void> {
  const { login, page, query, standing } = user;
  if (!login || askedAt < login.since || (!query && isNamed(user))) return;
  const refusal = loginRefusalOf(heard.status, heard.bytes < SHORT_BYTES ? heard.result() : undefined);
  const isNobody = login.name === null && (query || (login.askedAt ?? '') > (page?.loadedAt ?? ''));
  if (isNobody || (!query && standing === 'doubt')) return;
  if (heard.status === 401 || refusal === 'unauthenticated') {
    await registry.updateSafely((draft) => {
      const entered = registry.enter(draft, user).login as Login;
      addSign(draft, { id: '401' }, page?.id, true);
      if (!query && draft.state.scope === undefined)
        Object.assign(entered, { name: null, askedAt: draft.order });
    });
  } else if (!refusal) return;
  if (query) void ask(registry, user, registry.moment());
}

/** For a mutation that is about to be sent. What it returns takes the answer, and says whether that was a login. */
export function followMutation(
  registry: Registry,
  user: User,
  operation: Operation | undefined,
  params: Params | undefined,
): (heard?: Heard) => Promise<boolean> {
  const { caller, kind } = user;
  const sentAt = registry.moment();
  const sign = kind === 'cookie' && !isOffline() ? signOfMutation(operation, params) : undefined;
  const pageId = registry.pageIdOf(caller);
  const note = (isLogin: boolean, hasEnded: boolean) =>
    registry.updateSafely((draft) => {
      registry.enter(draft, user);
      if (sign && counts(draft, sign, pageId)) addSign(draft, { ...sign, isLogin }, pageId, hasEnded);
      // The app reports who has logged in, but may not report the same user again.
      else if (isLogin && hasEnded) draft.announce('login');
    });
  if (sign) caller.background(note(false, false));

  return async (heard) => {
    if (!sign) return heard ? hearRefusal(registry, user, heard, sentAt).then(() => false) : false;
    const data = heard?.result()?.data;
    const hasRun = Object.entries(isObject(data) ? data : {}).some(
      ([key, value]) => value !== null && !key.endsWith('__typename'),
    );
    const isLogin = sign.isLogin === true && (hasRun || !heard?.result()?.errors);
    await note(isLogin, true);
    // Pages hear of a new user before the app does, so that what it asks next is not thrown away.
    const later = await registry.peek(caller).catch(() => undefined);
    const after = later && answerDue(later);
    if (after !== undefined) await within(ask(registry, user, after), 3 * INTERVAL_MS);
    return true;
  };
}
