/** One attempt at an entry: the request that it becomes, and what came back. */

import { messageOf } from '../../core/support/error.js';
import { type JsonObject, parseObject, stringifyExact } from '../../core/support/exact-json.js';
import { HINTS_HEADER, uploadForm } from '../../core/wire/index.js';
import type { Entry } from './entry.js';

export interface Received {
  /** Undefined after a network error or a timeout. Its body has been read. */
  readonly response?: Response;
  readonly text: string;
  /** The text, if it is a JSON object. */
  readonly body?: JsonObject | undefined;
  /** Why there is no response. */
  readonly error?: string;
}

/** It never rejects. */
export async function receive(sent: Promise<Response>): Promise<Received> {
  try {
    const response = await sent;
    const text = await response.text();
    return { response, text, body: parseObject(text) };
  } catch (error) {
    return { text: '', error: messageOf(error) };
  }
}

export function requestFor(entry: Entry, headers: [string, string][], signal: AbortSignal): Request {
  const { query, operationName, key, keyHeader, files } = entry;
  const all = new Headers({
    accept: 'application/graphql-response+json, application/json;q=0.9',
    'content-type': 'application/json',
    ...Object.fromEntries(headers),
    [HINTS_HEADER]: JSON.stringify({ staged: entry.id, batch: false }),
  });
  if (keyHeader) all.set(keyHeader, key);
  const extensions = { idempotencyKey: key, queuedFor: entry.namesUser ? entry.scope : undefined };
  const head = JSON.stringify({ query, operationName, extensions });
  let body: string | FormData = `${head.slice(0, -1)},"variables":${entry.variables}}`;
  if (files.length) {
    all.delete('content-type');
    body = uploadForm(body, files);
  }
  return new Request(entry.url, {
    method: 'POST',
    headers: all,
    body,
    credentials: entry.credentials,
    signal,
  });
}

export const at = (value: unknown, path: readonly (string | number)[]) =>
  path.reduce((parent, step) => (parent as JsonObject | undefined)?.[step], value);

/** The variables as the core reads them from an upload, where a file is no null. */
export function withStandIns({ variables, files, key }: Entry): string {
  if (!files.length) return variables;
  const parsed = parseObject(variables);
  for (const { path } of files) {
    const parent = at(parsed, path.slice(0, -1)) as JsonObject | undefined;
    if (parent) parent[path.at(-1) ?? ''] = key || 'file';
  }
  return stringifyExact(parsed);
}
