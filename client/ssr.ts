/** Server rendering: results fetched on the server reach the page's cache inside the HTML. */

import type { Caller, DocumentCall, Interceptor } from '../core/wire/index.js';
import { parseExactly, stringifyExactly } from '../core/wire/index.js';
import { type Document, textOf } from './document.js';
import type { Untyped } from './result.js';
import { coded, type Result, toException } from './result.js';
import { ignore } from './transport/link.js';
import { kindOf } from './transport/operation-kind.js';
import { type ClientContext, type Session, sessionOf } from './transport/session.js';
import type { AnyVariables, Client, QueryOptions } from './types.js';
import { keyOf } from './watch/key.js';

interface DehydratedQuery {
  query: string;
  operationName?: string | undefined;
  /** JSON text, like `body`, so that numbers keep their digits. */
  variables?: string | undefined;
  body: string;
  /** The document that `body` answers, if the server's cache added types and keys to `query`. */
  sent?: string | undefined;
  /** How a render finds it. */
  key: string;
}

type Call = Pick<QueryOptions<unknown>, 'variables' | 'operationName'>;

const FORMAT = 1;
const ADDED_ALIAS = /^_g\d+_/;
/** Where there is no cache, the server's results answer for this long. */
const LIFETIME_MS = 60_000;

const rendered = /* @__PURE__ */ new WeakMap<Client, Map<string, [DehydratedQuery, Result]>>();

const renderKey = ({ variables = {}, operationName }: Call) => keyOf([variables, operationName]);

function remember(client: Client, entry: DehydratedQuery, result: Result) {
  const results = rendered.get(client) ?? new Map();
  // The page stores them in order, so the newest must come last.
  results.delete(entry.query + entry.key);
  rendered.set(client, results.set(entry.query + entry.key, [entry, result]));
}

/** What the server rendered for this call. Bindings show it on the server, and while they hydrate. */
export function renderedResult(client: Client, document: Document, call: Call): Result | undefined {
  return rendered.get(client)?.get(textOf(document) + renderKey(call))?.[1];
}

/** For each hydrated client that has not rendered yet, the `setScope` that its results belong to. */
const hydrating = /* @__PURE__ */ new WeakMap<Client, Session['named'] | 'over'>();

/** For frameworks that do not say when they hydrate: whether the server's results are still the ones to show. */
export const isFirstRender = (client: Client): boolean =>
  rendered.has(client) && (!hydrating.has(client) || hydrating.get(client) === sessionOf(client).named);

/** Called when a component has mounted. Those that mount in the same task are part of its render. */
export function endFirstRender(client: Client): void {
  if (isFirstRender(client)) setTimeout(() => hydrating.set(client, 'over'));
}

const asRendered = (body: unknown): Result => ({
  ...(body as object),
  source: 'network',
  stale: false,
  isLast: true,
});

/** A query's result, and the text that it came from. */
async function record(
  client: Client,
  document: Document<Untyped, Untyped>,
  options: QueryOptions<Untyped>,
): Promise<[Result<Untyped>, string]> {
  let body = '';
  const recorder: Interceptor = async (request, next) => {
    const response = await next(request);
    body = await response.clone().text();
    return response;
  };
  const interceptors = [recorder, ...(options.interceptors ?? [])];
  return [await client.query<Untyped, Untyped>(document, { ...options, interceptors }), body];
}

const withoutKeys = (body: string) =>
  stringifyExactly(parseExactly(body, (key, value) => (ADDED_ALIAS.test(key) ? undefined : value)));
const dataOf = (body: string) => stringifyExactly((parseExactly(body) as Result).data);

/** The same answer with types and keys, which the page's cache needs to normalize it. It costs no request. */
async function withKeys(client: Client, call: DocumentCall, options: QueryOptions<unknown>, plain: string) {
  // A mutation would run again, whatever the fetch policy.
  if (kindOf(call.query, call.operationName) !== 'query') return undefined;
  const sent = await sessionOf(client).send('rewrite', call);
  if (!sent || sent === call.query) return undefined;
  const anyAge = { fetchPolicy: 'cache-only', maxStale: Number.MAX_SAFE_INTEGER } as const;
  const [, body] = await record(client, sent, { ...options, ...anyAge });
  return dataOf(withoutKeys(body)) === dataOf(plain) ? { sent, body } : undefined;
}

const plainBody = ({ sent, body }: DehydratedQuery) => (sent ? withoutKeys(body) : body);

/** On the server: a `query` whose result {@link dehydrate} passes on, if it has data and no errors. */
export async function preload<Data = Untyped, Variables = AnyVariables>(
  client: Client,
  document: Document<Data, Variables>,
  options: Omit<QueryOptions<NoInfer<Variables>>, 'headers' | 'clientHeaders'> = {},
): Promise<Result<Data>> {
  if ('headers' in options || 'clientHeaders' in options) {
    throw coded(
      'invalid-option',
      "preload takes no headers: the page stores its result under the client's own.",
    );
  }
  const [result, body] = await record(client, document, options);
  if (result.data && !result.errors && body) {
    const [call] = await sessionOf(client).prepare(document, options);
    const { query, operationName, variables } = call;
    const keyed = await withKeys(client, call, options, body).catch(ignore);
    const entry = { query, operationName, variables, body, ...keyed, key: renderKey(options) };
    remember(client, entry, asRendered({ data: result.data, extensions: result.extensions }));
  }
  return result;
}

/** JSON with the preloaded results. It has no `<`, `>` or `&`, so it is safe inside a `<script>`. */
export function dehydrate(client: Client): string {
  const entries = [...(rendered.get(client)?.values() ?? [])].map(([entry]) => entry);
  return JSON.stringify({ gqlbox: FORMAT, entries }).replace(
    /[<>&\u2028\u2029]/g,
    (character) => `\\u${character.charCodeAt(0).toString(16).padStart(4, '0')}`,
  );
}

function readEntries(state: string | object): DehydratedQuery[] {
  try {
    const { gqlbox, entries } = typeof state === 'string' ? JSON.parse(state) : state;
    if (gqlbox === FORMAT && Array.isArray(entries)) return entries;
  } catch {
    // The error below says more than the parser's would.
  }
  throw coded('invalid-state', 'hydrate needs what dehydrate returned, from the same version of gqlbox.');
}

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
    const { query, operationName, variables } = parseExactly(await request.clone().text()) as Untyped;
    const entry = entries.find(
      (each) =>
        each.query === query &&
        each.operationName === operationName &&
        keyOf(parseExactly(each.variables ?? '{}')) === keyOf(variables),
    );
    if (entry && (context as ClientContext).fetchPolicy === 'cache-first')
      return new Response(plainBody(entry));
    entries = entries.filter((each) => each !== entry);
    return next(request);
  };
  session.config.interceptors = [interceptor, ...(session.config.interceptors ?? [])];
}

/**
 * On the page, after `setScope` and before rendering: stores the server's results for the current user. On a first
 * visit there is no worker yet. The results then answer `cache-first` calls for a minute, or until a mutation or a
 * change of user, and go to the worker if it takes control by then.
 */
export async function hydrate(client: Client, state: string | object): Promise<void> {
  const session = sessionOf(client);
  const entries = readEntries(state);
  const { named } = session;
  const caller = await session.caller();
  if (await session.confirmed()) await ingest(session, caller, entries);
  else standIn(session, caller, entries);
  // Results of an earlier call have been rendered, and may be old by now.
  if (hydrating.has(client) && !isFirstRender(client)) rendered.delete(client);
  hydrating.set(client, named);
  for (const entry of entries) {
    try {
      const [, codec] = await session.prepare(entry.query, { operationName: entry.operationName });
      remember(client, entry, asRendered(codec.parse(plainBody(entry), 'body')));
    } catch (error) {
      remember(client, entry, asRendered({ exception: toException(error, 'PARSE') }));
    }
  }
}
