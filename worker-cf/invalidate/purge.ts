/** `POST /purge`: invalidation for changes that do not pass through the worker. */

import { readUpTo } from '../../core/http/request/body.js';
import { GqlboxError, messageOf } from '../../core/support/error.js';
import { isObject, parseObject } from '../../core/support/exact-json.js';
import { sha256 } from '../../core/support/hash.js';
import { checkLimit, LIMITS, OVER_LIMIT } from '../../core/support/limits.js';
import type { EntityKey } from '../../core/wire/index.js';
import { refusal } from '../http/refusal.js';
import type { Invocation } from '../invocation.js';
import type { Isolate } from '../isolate.js';
import { isTextList, mayBeRootField } from '../options.js';
import { Changes } from './changes.js';
import { EVERYTHING, ORIGIN_TAGS, ROOT_FIELDS } from './tags.js';

const MAX_ENTITIES = 100;
const RETRIES = 2;
const LISTS = ['types', 'fields', 'tags', 'mutations'] as const;

const NO_LABELS =
  'No cached answer is known to have had tags, so everything was purged. Cloudflare hides Cache-Tag from a Worker: have the origin send Surrogate-Key.';

interface Purge {
  readonly tags: readonly string[];
  /** It names some of the origin's tags. */
  readonly hasLabels: boolean;
}

const invalid = (message: string) => new GqlboxError('invalid-purge', message);

export async function purge(invocation: Invocation, request: Request, token: string): Promise<Response> {
  if (request.method !== 'POST') return refusal(405, 'METHOD_NOT_ALLOWED', 'Use POST.', { allow: 'POST' });
  const given = /^Bearer +(.+)$/i.exec(request.headers.get('authorization') ?? '')?.[1] ?? '';
  if (!(await isSameSecret(given, token)))
    return refusal(401, 'UNAUTHORIZED', 'The purge token is wrong.', { 'www-authenticate': 'Bearer' });

  let asked: Purge;
  try {
    const body = request.body ? await readUpTo(request.body, LIMITS.bytes) : new Blob();
    checkLimit('bytes', body.size);
    asked = readPurge(invocation.isolate, await body.text());
  } catch (error) {
    const isTooLarge = error instanceof GqlboxError && error.code === OVER_LIMIT;
    return refusal(isTooLarge ? 413 : 400, isTooLarge ? 'OVER_LIMIT' : 'BAD_REQUEST', messageOf(error));
  }
  const isBlind = asked.hasLabels && !(await invocation.isolate.labels.wereSeen(invocation));
  const tags = isBlind ? [EVERYTHING] : asked.tags;
  if (isBlind) invocation.reason = NO_LABELS;
  if (await invocation.invalidate({ tags }, { retries: RETRIES }))
    return Response.json({ purged: true, writes: tags.length, warning: invocation.reason });
  const message = `${invocation.object ? 'The Invalidations object' : 'KV'} did not take all of the purge. Send it again.`;
  return refusal(503, 'PURGE_INCOMPLETE', message, { 'retry-after': '2' });
}

/** Digests have one length, and all of both is always looked at, so the time tells nothing of the token. */
async function isSameSecret(given: string, token: string): Promise<boolean> {
  const [a, b] = await Promise.all([sha256(given), sha256(token)]);
  let difference = 0;
  for (let index = 0; index < b.length; index++) difference |= a.charCodeAt(index) ^ b.charCodeAt(index);
  return difference === 0;
}

function readPurge(isolate: Isolate, text: string): Purge {
  const body = parseObject(text) ?? {};
  const names = Object.keys(body);
  const known = ['entities', ...LISTS, 'all'];
  const stray = names.find((name) => !known.includes(name));
  if (names.length === 0 || stray !== undefined) {
    const got = stray === undefined ? '' : `; got ${JSON.stringify(stray)}`;
    throw invalid(`The body must be a JSON object with any of ${known.join(', ')}${got}.`);
  }
  const { all = false, entities = [] } = body;
  if (typeof all !== 'boolean') throw invalid('all must be true or false.');
  if (!Array.isArray(entities) || !entities.every(isObject))
    throw invalid('entities must be a list of objects, each with __typename and its key fields.');
  const [types = [], fields = [], labels = [], mutations = []] = LISTS.map((name) => {
    const list = body[name] ?? [];
    if (!isTextList(list) || list.includes('')) throw invalid(`${name} must be a list of names.`);
    return list;
  });

  const changes = new Changes(isolate);
  const { schema } = isolate.config.rules;
  const lacks = (kind: 'query' | 'mutation', field: string) => !mayBeRootField(schema, kind, field);
  for (const key of [...(entities as EntityKey[]), ...types.map((type) => ({ __typename: type }))]) {
    changes.addKey(key);
    if (!/^\w+$/.test(key.__typename) || (schema && !schema.kindOf(key.__typename)))
      throw invalid(`There is no type named ${JSON.stringify(key.__typename)}.`);
  }
  for (const field of fields) {
    if (!/^\w+$/.test(field))
      throw invalid(`fields takes bare names of root fields; got ${JSON.stringify(field)}.`);
    if (lacks('query', field)) throw invalid(`The query type has no field named ${field}.`);
    changes.objects.add(ROOT_FIELDS, field);
  }
  for (const label of labels) changes.objects.add(ORIGIN_TAGS, label);
  for (const name of mutations) {
    if (lacks('mutation', name)) throw invalid(`There is no mutation named ${JSON.stringify(name)}.`);
    changes.addMutation(name);
  }
  return { tags: all ? [EVERYTHING] : changes.tags(MAX_ENTITIES), hasLabels: labels.length > 0 };
}
