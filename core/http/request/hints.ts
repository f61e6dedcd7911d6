/** Takes the hints off a request. What remains of its headers is for the origin. */

import type { RequestHints } from '../../contracts/call.js';
import { GqlboxError } from '../../support/error.js';
import { parseObject } from '../../support/exact-json.js';
import type { FetchPolicy } from '../../wire/index.js';
import { FETCH_POLICIES, HINTS_HEADER, type Hints, POLICY_HEADER } from '../../wire/index.js';
import { cacheDirectives, DIRECTIVE, secondsOf } from './cache-control.js';

const CONSUMED_DIRECTIVE = /^(max-age|max-stale|no-store)(?![^\s=])/i;
const HINT_TYPES = {
  maxAge: 'number',
  maxStale: 'number',
  expireAfter: 'number',
  networkTimeout: 'number',
  depth: 'number',
  store: 'boolean',
  normalize: 'boolean',
  expireAfterRead: 'boolean',
  batch: 'boolean',
  optimistic: 'boolean',
  inRefresh: 'boolean',
  isFirst: 'boolean',
  offline: 'boolean',
  staged: 'string',
  watch: 'string',
  after: 'string',
  purpose: 'string',
  ownPolicy: 'string',
} satisfies Record<keyof Hints, string>;

export const isDuration = (value: unknown): value is number => typeof value === 'number' && value >= 0;

export function checkFetchPolicy(policy: unknown, where: string): FetchPolicy | undefined {
  if (policy === undefined || Object.hasOwn(FETCH_POLICIES, String(policy)))
    return policy as FetchPolicy | undefined;
  throw new GqlboxError(
    'invalid-option',
    `${where} must be one of ${Object.keys(FETCH_POLICIES).join(', ')}; got ${String(policy)}.`,
  );
}

/** Holds only the hints that were given. Throws if the fetch policy is not one. */
export function readHints({ headers, cache }: Request): RequestHints {
  const hints: Record<string, unknown> = {};
  const fetchPolicy = checkFetchPolicy(
    headers.get(POLICY_HEADER)?.toLowerCase() || undefined,
    'GraphQL-Fetch-Policy',
  );
  if (cache === 'no-store') hints.fetchPolicy = 'no-cache';
  else if (cache === 'reload' || cache === 'no-cache' || wantsOrigin(headers))
    hints.fetchPolicy = 'network-only';
  if (fetchPolicy) hints.fetchPolicy = fetchPolicy;
  if (headers.has('cache-control')) {
    const directives = cacheDirectives(headers);
    const maxAge = secondsOf(directives.get('max-age'));
    if (maxAge !== undefined) hints.maxAge = maxAge;
    if (directives.has('max-stale')) hints.maxStale = secondsOf(directives.get('max-stale')) ?? Infinity;
    if (directives.has('no-store')) hints.store = false;
  }
  const text = headers.get(HINTS_HEADER);
  return text ? { ...hints, ...hintsIn(parseObject(text) ?? {}) } : hints;
}

/** Those of its properties that are hints, and of the right type. */
export function hintsIn(given: object): RequestHints {
  const hints: Record<string, unknown> = {};
  for (const [name, type] of Object.entries(HINT_TYPES)) {
    const value = (given as Record<string, unknown>)[name];
    if (type === 'number' ? isDuration(value) : typeof value === type) hints[name] = value;
  }
  return hints;
}

function wantsOrigin(headers: Headers): boolean {
  return headers.has('cache-control')
    ? cacheDirectives(headers).has('no-cache')
    : /no-cache/i.test(headers.get('pragma') ?? '');
}

export function withoutHints(headers: Headers): Headers {
  const kept = new Headers(headers);
  kept.delete(POLICY_HEADER);
  kept.delete(HINTS_HEADER);
  const directives = kept
    .get('cache-control')
    ?.match(DIRECTIVE)
    ?.filter((directive) => !CONSUMED_DIRECTIVE.test(directive));
  if (directives?.length) kept.set('cache-control', directives.join(', '));
  else kept.delete('cache-control');
  return kept;
}
