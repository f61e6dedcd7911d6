/** The results that the server rendered, for as long as components should show those. */

import { type Document, textOf } from '../document.js';
import type { Result } from '../result.js';
import { type Session, sessionOf } from '../transport/session.js';
import type { Client, QueryOptions } from '../types.js';
import { keyOf } from '../watch/key.js';
import type { DehydratedQuery } from './state.js';

type RenderedCall = Pick<QueryOptions<unknown>, 'variables' | 'operationName'>;

const rendered = /* @__PURE__ */ new WeakMap<Client, Map<string, [DehydratedQuery, Result]>>();

export const renderKey = ({ variables = {}, operationName }: RenderedCall) =>
  keyOf([variables, operationName]);

export function remember(client: Client, entry: DehydratedQuery, result: Result) {
  const results = rendered.get(client) ?? new Map();
  // The page stores them in order, so the newest must come last.
  results.delete(entry.query + entry.key);
  rendered.set(client, results.set(entry.query + entry.key, [entry, result]));
}

/** What the server rendered for this call. Bindings show it on the server, and while they hydrate. */
export function renderedResult(client: Client, document: Document, call: RenderedCall): Result | undefined {
  return rendered.get(client)?.get(textOf(document) + renderKey(call))?.[1];
}

export const renderedEntries = (client: Client): DehydratedQuery[] =>
  Array.from(rendered.get(client)?.values() ?? [], ([entry]) => entry);

/** For each hydrated client that has not rendered yet, the `setScope` that its results belong to. */
const hydrating = /* @__PURE__ */ new WeakMap<Client, Session['named'] | 'over'>();

/** For frameworks that do not say when they hydrate: whether the server's results are still the ones to show. */
export const isFirstRender = (client: Client): boolean =>
  rendered.has(client) && (!hydrating.has(client) || hydrating.get(client) === sessionOf(client).named);

export function startFirstRender(client: Client, named: Session['named']): void {
  // Results of an earlier call have been rendered, and may be old by now.
  if (hydrating.has(client) && !isFirstRender(client)) rendered.delete(client);
  hydrating.set(client, named);
}

/** Called when a component has mounted. Those that mount in the same task are part of its render. */
export function endFirstRender(client: Client): void {
  if (isFirstRender(client)) setTimeout(() => hydrating.set(client, 'over'));
}

export const asRendered = (body: unknown): Result => ({
  ...(body as object),
  source: 'network',
  stale: false,
  isLast: true,
});
