/** On the server: fetches results, and writes them out for the page. */

import {
  type DocumentCall,
  type Interceptor,
  parseExactly,
  stringifyExactly,
  withoutAddedKeys,
} from '../../core/wire/index.js';
import type { Document } from '../document.js';
import { coded, type Result, type Untyped } from '../result.js';
import { ignore } from '../transport/link.js';
import { kindOf } from '../transport/operation-kind.js';
import { sessionOf } from '../transport/session.js';
import type { AnyVariables, Client, QueryOptions } from '../types.js';
import { asRendered, remember, renderedEntries, renderKey } from './rendered.js';
import { writeEntries } from './state.js';

/** A query's result, the text that it came from, and its age in seconds. */
async function record(
  client: Client,
  document: Document<Untyped, Untyped>,
  options: QueryOptions<Untyped>,
): Promise<[Result<Untyped>, string, number]> {
  let [body, age] = ['', 0];
  const recorder: Interceptor = async (request, next) => {
    const response = await next(request);
    body = await response.clone().text();
    age = Number(response.headers.get('age')) || 0;
    return response;
  };
  const interceptors = [recorder, ...(options.interceptors ?? [])];
  return [await client.query<Untyped, Untyped>(document, { ...options, interceptors }), body, age];
}

const dataOf = (body: string) => stringifyExactly((parseExactly(body) as Result).data);

/** The same answer with types and keys, which the page's cache needs to normalize it. It costs no request. */
async function withKeys(client: Client, call: DocumentCall, options: QueryOptions<unknown>, plain: string) {
  // A mutation would run again, whatever the fetch policy.
  if (kindOf(call.query, call.operationName) !== 'query') return undefined;
  const sent = await sessionOf(client).send('rewrite', call);
  if (!sent || sent === call.query) return undefined;
  const anyAge = { fetchPolicy: 'cache-only', maxStale: Number.MAX_SAFE_INTEGER } as const;
  const [, body] = await record(client, sent, { ...options, ...anyAge });
  return dataOf(withoutAddedKeys(body, call.query, sent)) === dataOf(plain) ? { sent, body } : undefined;
}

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
  const askedAt = sessionOf(client).now();
  const [result, body, age] = await record(client, document, options);
  const time = askedAt - age * 1000;
  if (result.data && !result.errors && body) {
    const [call] = await sessionOf(client).prepare(document, options);
    const { query, operationName, variables } = call;
    const keyed = await withKeys(client, call, options, body).catch(ignore);
    const entry = { query, operationName, variables, body, ...keyed, time, key: renderKey(options) };
    remember(client, entry, asRendered({ data: result.data, extensions: result.extensions }));
  }
  return result;
}

/** JSON with the preloaded results. It has no `<`, `>` or `&`, so it is safe inside a `<script>`. */
export function dehydrate(client: Client): string {
  return writeEntries(renderedEntries(client));
}
