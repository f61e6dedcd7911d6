/** Which KV keys a query may use. Credentials go into a hash, and no further. */

import type { Caller } from '../../core/contracts/call.js';
import type { Operation } from '../../core/contracts/plan.js';
import { isPersonalHeader } from '../../core/http/request/identity.js';
import { urlContext } from '../../core/http/request/params.js';
import { rootRecordKey } from '../../core/records/keys.js';
import { requestOf } from '../../core/records/read/whole.js';
import { callerOf, identityIn } from '../http/caller.js';
import { MIN_TAGS } from '../invalidate/tags.js';
import type { Isolate } from '../isolate.js';
import { KEY_PREFIX } from '../kv/namespace.js';
import { rootFieldsOf } from '../root-fields.js';

/** The keys of one query in one scope. */
export interface KeySet {
  /** For what only this very request can use: a whole response, or more root fields than get a key each. */
  readonly request: string;
  /** By the key of a root field's record. */
  readonly roots: ReadonlyMap<string, string>;
  /** For entities that all paths share. */
  readonly shared: string | undefined;
}

export interface CacheKeys {
  readonly partition: string;
  /** Whose own mutations it must see. */
  readonly caller: string;
  /** The request says who is asking. */
  readonly isPersonal: boolean;
  /** The headers that went into the keys. */
  readonly vary: readonly string[];
  readonly own: KeySet;
  /** For a personal request, if anything is declared public: where anonymous ones go. */
  readonly common: KeySet | undefined;
}

/** What a cold hit may read, packs and tags together. */
export const MAX_KEYS = 20;
const MAX_ROOTS = 8;

const requestHashes = new WeakMap<Operation, string>();

export const keysOf = (keySet: KeySet | undefined): string[] =>
  keySet ? [keySet.request, ...keySet.roots.values(), ...(keySet.shared ? [keySet.shared] : [])] : [];

export async function cacheKeysOf(
  isolate: Isolate,
  caller: Caller,
  operation: Operation,
): Promise<CacheKeys> {
  const { config, declared } = isolate;
  const { headers } = caller.request;
  const { credentials, variant } = identityIn(config, headers);
  const scope = config.scope?.(caller.request) || undefined;
  const isPersonal =
    credentials.length > 0 || scope !== undefined || variant.some(([name]) => isPersonalHeader(name));
  // The origin's CORS headers are cached with its answers.
  const site = config.cors ? undefined : headers.get('origin');
  const { origin, cacheVersion, rules } = config;
  const context = caller.context + parametersOf(caller.request, operation);
  const view = [origin, cacheVersion, rules.fingerprint, context, variant, site, scope];
  const partition = await isolate.hash(view, credentials);
  const hasCommon = credentials.length > 0 && declared.hasPublic;

  const roots = [...new Set(rootFieldsOf(operation).map(({ key }) => rootRecordKey(key)))];
  const packs = (roots.length + (declared.hasShared ? 2 : 1)) * (hasCommon ? 2 : 1);
  const isSplit =
    roots.length <= MAX_ROOTS && packs + MIN_TAGS <= MAX_KEYS && caller.hints.normalize !== false;

  const request = requestHashes.get(operation) ?? (await isolate.hash(requestOf(operation)));
  requestHashes.set(operation, request);

  async function keySetIn(space: string): Promise<KeySet> {
    const keyOf = async (kind: string, name = '') =>
      `${KEY_PREFIX}${kind}:${await isolate.hash(space, name)}`;
    const keySet = new Map<string, string>();
    for (const root of isSplit ? roots : []) keySet.set(root, await keyOf('field', root));
    return {
      request: await keyOf('request', request),
      roots: keySet,
      shared: isSplit && declared.hasShared ? await keyOf('shared') : undefined,
    };
  }

  const names = [...credentials, ...variant].map(([name]) => name).filter((name) => !name.startsWith('cf-'));
  const listed = config.scopeHeaders?.map((name) => name.toLowerCase()) ?? [];
  return {
    partition,
    caller: callerOf(credentials, headers),
    isPersonal,
    vary: ['authorization', 'cookie', ...names, ...listed, ...(site ? ['origin'] : [])],
    own: await keySetIn(partition),
    common: hasCommon ? await keySetIn(await isolate.hash(view, [])) : undefined,
  };
}

/**
 * The core takes a URL parameter for a label if it repeats the operation's name. A stranger chooses that name,
 * and the origin may heed `?locale=fr` beside `query fr`, or run the operation that the URL names.
 */
function parametersOf({ url }: Request, { document }: Operation): string {
  const names = url.includes('?') ? new URL(url).searchParams.getAll('operationName') : [];
  const others = names.filter((name) => name !== (document.name ?? ''));
  return urlContext(url, undefined) + (others.length > 0 ? JSON.stringify(others) : '');
}

/** A hash of the request's values for the headers that `Vary` names. */
export async function variantOf(
  isolate: Isolate,
  vary: readonly string[],
  headers: Headers,
): Promise<string> {
  return vary.length === 0 ? '' : isolate.hash(vary.map((name) => [name, headers.get(name)]));
}
