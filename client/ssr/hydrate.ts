/** On the page: brings the server's results into the cache, or stands in for it until there is one. */

import { type Caller, type Interceptor, parseExactly, RECENT_MS } from '../../core/wire/index.js';
import { toException, type Untyped } from '../result.js';
import { bodyOf } from '../transport/requests.js';
import { type ClientContext, type Session, sessionOf } from '../transport/session.js';
import type { Client } from '../types.js';
import { keyOf } from '../watch/key.js';
import { asRendered, remember, startFirstRender } from './rendered.js';
import { type DehydratedQuery, plainBody, readEntries } from './state.js';

/** Where there is no cache, the server's results answer for this long. */
const LIFETIME_MS = 60_000;

const ingest = ({ deliver }: Session, caller: Caller, entries: DehydratedQuery[]) =>
  // A result that the cache cannot take is only a miss.
  Promise.allSettled(entries.map((entry) => deliver('ingest', { ...entry, ...caller })));

/** Answers from the entries until a worker takes control, and then hands it those that still hold. */
function standIn(session: Session, caller: Caller, given: DehydratedQuery[]) {
  const expiry = Date.now() + LIFETIME_MS;
  let entries = given;
  const unlisten = session.listen(({ cause, depth, changed }) => {
    if (cause === 'user') entries = [];
    if (depth || changed || cause === 'reconnect') return;
    unlisten();
    if (Date.now() < expiry) ingest(session, caller, entries);
    entries = [];
  });
  const interceptor: Interceptor = async (request, next, context) => {
    const isSameUser = keyOf(request.headers) === keyOf(caller.headers);
    if (context.kind !== 'query' || !isSameUser || Date.now() >= expiry) entries = [];
    if (entries.length === 0) return next(request);
    const { query, operationName, variables } = parseExactly(await bodyOf(request)) as Untyped;
    const entry = entries.find(
      (each) =>
        each.query === query &&
        each.operationName === operationName &&
        keyOf(parseExactly(each.variables ?? '{}')) === keyOf(variables),
    );
    const { fetchPolicy } = context as ClientContext;
    const isRecent = Math.abs(session.now() - (entry?.time ?? 0)) < RECENT_MS;
    if (entry && (fetchPolicy ? fetchPolicy === 'cache-first' : isRecent))
      return new Response(plainBody(entry));
    entries = entries.filter((each) => each !== entry);
    return next(request);
  };
  session.interceptors.unshift(interceptor);
}

/**
 * On the page, after `setScope` and before rendering: stores the server's results for the current user. They
 * replace nothing newer, and a watch revalidates them unless they are under two seconds old. On a first visit there
 * is no worker yet. The results then answer `cache-first` calls for a minute, or until a mutation or a change of
 * user, and go to the worker if it takes control by then.
 */
export async function hydrate(client: Client, state: string | object): Promise<void> {
  const session = sessionOf(client);
  const entries = readEntries(state);
  const { named } = session;
  const caller = await session.caller();
  if (await session.confirmed()) await ingest(session, caller, entries);
  else standIn(session, caller, entries);
  startFirstRender(client, named);
  for (const entry of entries) {
    try {
      const [, codec] = await session.prepare(entry.query, { operationName: entry.operationName });
      remember(client, entry, asRendered(codec.parse(plainBody(entry), 'body')));
    } catch (error) {
      remember(client, entry, asRendered({ exception: toException(error, 'PARSE') }));
    }
  }
}
