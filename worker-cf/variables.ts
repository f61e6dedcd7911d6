/** Turns the deployable worker's variables into options. */

import { GqlboxError } from '../core/support/error.js';
import type { WorkerOptions } from './options.js';

export type Variables = Readonly<Record<string, unknown>>;

type Parser = (value: unknown) => unknown;

/** Wrangler passes JSON values as they are, and the dashboard passes text. What does not parse stays text. */
const json: Parser = (value) => {
  try {
    return typeof value === 'string' ? JSON.parse(value) : value;
  } catch {
    return value;
  }
};
const text: Parser = String;
const list: Parser = (value) =>
  typeof json(value) === 'object' ? json(value) : (String(value).match(/[^\s,]+/g) ?? []);
const object: Parser = (value) => (typeof json(value) === 'object' ? json(value) : undefined);

const PARSERS = {
  origin: text,
  path: text,
  enabled: json,
  maxAge: json,
  maxStale: json,
  staleWhileRevalidate: json,
  staleIfError: json,
  networkTimeout: json,
  browserMaxAge: json,
  overrideCacheControl: json,
  authenticated: text,
  storePrivate: json,
  identityCookies: list,
  scopeHeaders: list,
  ignoreHeaders: list,
  dropHeaders: list,
  rootFields: list,
  allowBypass: json,
  cors: object,
  invalidation: object,
  invalidationTimeout: json,
  tagHeaders: list,
  recheckAfter: json,
  locationHint: text,
  jurisdiction: text,
  schema: (value) => object(value) ?? value,
  policies: object,
  operations: object,
  manifest: object,
  infer: json,
  askForDocuments: json,
  rewrite: json,
  normalize: json,
  cacheVersion: text,
} satisfies Partial<Record<keyof WorkerOptions, Parser>>;

/** Every option. The type makes sure that none is left out. */
export const OPTION_NAMES = Object.keys({
  ...PARSERS,
  scope: true,
  log: true,
  fetch: true,
  interceptors: true,
  defaultFetchPolicy: true,
  onEvent: true,
  development: true,
  now: true,
} satisfies Record<keyof WorkerOptions, unknown>);

/** `maxAge` is `GQLBOX_MAX_AGE`. */
const variableOf = (option: string) => `GQLBOX_${option.replace(/[A-Z]/g, '_$&').toUpperCase()}`;

/** An empty variable counts as unset. Throws at a misspelt one, since it may have been meant as a safeguard. */
export function optionsFrom(variables: Variables): WorkerOptions {
  const known = new Set([
    'GQLBOX_KV',
    'GQLBOX_INVALIDATIONS',
    'GQLBOX_ORIGIN_SERVICE',
    'GQLBOX_PURGE_TOKEN',
    ...Object.keys(PARSERS).map(variableOf),
  ]);
  const stray = Object.keys(variables).find((name) => name.startsWith('GQLBOX_') && !known.has(name));
  if (stray) throw new GqlboxError('invalid-option', `${stray} is not a variable that the worker knows.`);
  const options: Record<string, unknown> = {};
  for (const [option, parse] of Object.entries(PARSERS)) {
    const value = variables[variableOf(option)] ?? '';
    if (value === '') continue;
    options[option] = parse(value);
    if (options[option] === undefined)
      throw new GqlboxError('invalid-option', `${variableOf(option)} must be a JSON object.`);
  }
  const { origin } = options;
  if (typeof origin !== 'string')
    throw new GqlboxError('invalid-option', 'Set GQLBOX_ORIGIN to the URL of the GraphQL endpoint.');
  return { ...options, origin };
}
