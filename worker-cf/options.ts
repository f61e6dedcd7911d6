/** What the edge takes beside the core's options, checked once so that a mistake fails at start-up. */

import type { Config, CoreOptions } from '../core/contracts/options.js';
import type { Schema } from '../core/contracts/rules.js';
import { compileRules, compileSchema } from '../core/features/policies/index.js';
import { isDuration } from '../core/http/request/hints.js';
import { configure } from '../core/pipeline/configure.js';
import { GqlboxError } from '../core/support/error.js';
import type { LogLine } from './log-line.js';

export interface Invalidation {
  /** Every answer that holds an object of one of these types. */
  readonly types?: readonly string[] | undefined;
  /** Every answer that holds one of these root fields, whatever its arguments. */
  readonly fields?: readonly string[] | undefined;
}

export interface InvalidationRules {
  /** By the name of a mutation's root field. It applies even if the mutation fails. With a rule, even an empty one, a
   * mutation invalidates only that and the entities in its result. */
  readonly mutations?: Readonly<Record<string, Invalidation>> | undefined;
  /** By type: what goes with any of its entities. */
  readonly types?: Readonly<Record<string, Invalidation>> | undefined;
  /**
   * What goes in place of everything, for a request that may be a mutation but cannot be read: a bare id or hash (see
   * `askForDocuments`), `application/graphql`, a form, a batch of uploads, or a result of unknown type.
   */
  readonly unreadable?: Invalidation | undefined;
}

export interface CorsOptions {
  readonly origins: '*' | readonly string[];
  /** Lets pages send cookies. It needs a list of origins. */
  readonly credentials?: boolean | undefined;
  /** Request headers that pages may send. Default: whichever they ask for. */
  readonly headers?: readonly string[] | undefined;
  /** Seconds for which a browser may keep a preflight's answer. Default 7200. */
  readonly maxAge?: number | undefined;
}

/**
 * A shorter max age from the origin wins over `maxAge`, and one under `operations` can only shorten. The origin's
 * own `stale-while-revalidate` and `stale-if-error` win over the options.
 */
export interface WorkerOptions extends Omit<CoreOptions, 'globalIds'> {
  /** The URL of the GraphQL endpoint. */
  readonly origin: string;
  /** Where the worker serves it. Default `/graphql`. */
  readonly path?: string | undefined;
  /** `false` makes the worker a plain proxy. Purge everything before you turn it on again. */
  readonly enabled?: boolean | undefined;
  /** Cache in spite of the origin's `no-store`, `no-cache`, `max-age=0` and `must-revalidate`. */
  readonly overrideCacheControl?: boolean | undefined;
  /** What becomes of a query with credentials. Default `per-identity`. */
  readonly authenticated?: 'per-identity' | 'bypass' | undefined;
  /** Cache an answer marked `Cache-Control: private` for the identity that asked. */
  readonly storePrivate?: boolean | undefined;
  /** The cookies that say who is asking. A query loses the others. Left out, all but Cloudflare's own count. */
  readonly identityCookies?: readonly string[] | undefined;
  /** Request headers that are dropped, so that they neither reach the origin nor split the cache. */
  readonly dropHeaders?: readonly string[] | undefined;
  /** Keeps requests with different names apart. It adds to the credentials, and never stands in for them. */
  readonly scope?: ((request: Request) => string | null | undefined) | undefined;
  /** Cache only queries whose root fields are all among these. */
  readonly rootFields?: readonly string[] | undefined;
  /**
   * Let callers skip the cache with a fetch policy, `no-cache`, `no-store` or `max-age`, except the `max-age=0`
   * that `fetch` adds to a GET. `cache-only` is always obeyed, and `max-stale` never.
   */
  readonly allowBypass?: boolean | undefined;
  /**
   * Lets a browser reuse an answer for at most these seconds, 1 or more. Left out, it must ask again. That holds even
   * after a mutation.
   */
  readonly browserMaxAge?: number | undefined;
  /**
   * Left out, the origin answers preflights and its CORS headers are cached with its answers. Each site then gets
   * its own entries, and any may read the worker's own errors.
   */
  readonly cors?: CorsOptions | undefined;
  readonly invalidation?: InvalidationRules | undefined;
  /**
   * Milliseconds for which a mutation's answer waits for the object, or for retries on KV. Default 2500. With 0,
   * other isolates may hear later than promised.
   */
  readonly invalidationTimeout?: number | undefined;
  /**
   * Response headers in which the origin lists tags to purge by. Default `Surrogate-Key`, and `Cache-Tag`, which
   * Cloudflare hides unless the origin is a service binding. They are not passed on.
   */
  readonly tagHeaders?: readonly string[] | undefined;
  /** Seconds for which an isolate trusts the invalidations that it has read from KV. Default 10. */
  readonly recheckAfter?: number | undefined;
  /**
   * Where the `Invalidations` object is created, such as `weur`. Left out, it is near its first caller. A change of
   * this or `jurisdiction` starts a new object, and KV's bound holds during that deployment. Local workerd has no
   * jurisdictions.
   */
  readonly locationHint?: string | undefined;
  /** Keeps the `Invalidations` object within a jurisdiction, such as `eu`. KV is not bound by it. */
  readonly jurisdiction?: string | undefined;
  /** Gets one line per request. Default: JSON on the console. */
  readonly log?: ((line: LogLine) => void) | false | undefined;
}

export type EdgeConfig = Config<WorkerOptions>;

const LISTS = ['identityCookies', 'dropHeaders', 'rootFields', 'tagHeaders', 'scopeHeaders'] as const;
const DURATIONS = ['browserMaxAge', 'invalidationTimeout', 'recheckAfter'] as const;
const SWITCHES = [
  'enabled',
  'overrideCacheControl',
  'storePrivate',
  'allowBypass',
  'askForDocuments',
  'rewrite',
  'normalize',
] as const;

/** An HTTP token, which any GraphQL name is too. */
const NAME = /^[!#-'*+.\w^`|~-]+$/;

export const isTextList = (value: unknown): value is string[] =>
  Array.isArray(value) && value.every((item) => typeof item === 'string');

/** Without a schema, any name may be. */
export function mayBeRootField(
  schema: Schema | undefined,
  kind: 'query' | 'mutation',
  field: string,
): boolean {
  return (
    !schema || field.startsWith('__') || schema.fieldType(schema.rootType(kind) ?? '', field) !== undefined
  );
}

function demand(holds: boolean, name: string, expected: string, value: unknown): void {
  if (holds) return;
  throw new GqlboxError('invalid-option', `${name} must be ${expected}; got ${JSON.stringify(value)}.`);
}

export function configureEdge(options: WorkerOptions): EdgeConfig {
  const { origin, path = '/graphql', authenticated = 'per-identity', cors } = options;
  demand(URL.canParse(origin) && /^https?:/i.test(origin), 'origin', 'an http or https URL', origin);
  demand(path.startsWith('/') && path !== '/purge', 'path', 'a path other than /purge', path);
  const modes = ['per-identity', 'bypass'];
  demand(modes.includes(authenticated), 'authenticated', modes.join(' or '), authenticated);
  for (const name of LISTS) {
    const list = options[name] ?? [];
    demand(isTextList(list) && list.every((item) => NAME.test(item)), name, 'a list of names', list);
  }
  for (const name of DURATIONS)
    demand(isDuration(options[name] ?? 0), name, 'a number, 0 or more', options[name]);
  for (const name of SWITCHES)
    demand(typeof (options[name] ?? false) === 'boolean', name, 'true or false', options[name]);
  for (const [name, example] of [
    ['locationHint', 'weur'],
    ['jurisdiction', 'eu'],
  ] as const) {
    const code = options[name] ?? example;
    demand(
      typeof code === 'string' && /^[a-z][a-z-]+$/.test(code),
      name,
      `one of Cloudflare's codes, such as ${example}`,
      code,
    );
  }
  if (cors) {
    const expected = cors.credentials ? 'a list of origins when credentials are allowed' : '"*" or a list';
    const isValid = isTextList(cors.origins) || (cors.origins === '*' && !cors.credentials);
    demand(isValid, 'cors.origins', expected, cors.origins);
    for (const site of cors.origins === '*' ? [] : cors.origins)
      demand(!/\/\/.*\//.test(site), 'Each of cors.origins', 'without a path or a final slash', site);
  }
  // Tags name an entity by its type, so every key must hold one.
  const config = configure(
    { ...options, globalIds: false },
    compileRules(
      typeof options.schema === 'string' ? compileSchema(options.schema) : options.schema,
      options.policies,
      options.infer,
    ),
  );
  checkNames(config);
  return config;
}

function checkNames({ invalidation = {}, rootFields = [], rules: { schema } }: EdgeConfig): void {
  const checkType = (where: string) => (type: string) =>
    demand(!schema || schema.kindOf(type) !== undefined, where, 'a type of the schema', type);
  const checkField = (where: string, kind: 'query' | 'mutation') => (field: string) =>
    demand(mayBeRootField(schema, kind, field), where, `a field of the ${kind} type`, field);
  const { mutations = {}, types = {}, unreadable = {}, ...others } = invalidation;
  const expected = 'an object with mutations, types or unreadable';
  demand(Object.keys(others).length === 0, 'invalidation', expected, invalidation);
  rootFields.forEach(checkField('Each of rootFields', 'query'));
  Object.keys(mutations).forEach(checkField('Each key of invalidation.mutations', 'mutation'));
  Object.keys(types).forEach(checkType('Each key of invalidation.types'));
  for (const [name, rule] of [mutations, types, { unreadable }].flatMap((table) => Object.entries(table))) {
    const { types: named = [], fields = [], ...unknown } = rule;
    const isValid = isTextList(named) && isTextList(fields) && Object.keys(unknown).length === 0;
    demand(isValid, `The invalidation rule for ${name}`, 'an object with lists of types or fields', rule);
    named.forEach(checkType(`Each type in the invalidation rule for ${name}`));
    fields.forEach(checkField(`Each field in the invalidation rule for ${name}`, 'query'));
  }
}
