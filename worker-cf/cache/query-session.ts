/** One query's view of the shared cache. */

import type { Lookup, QueryAnswer, QuerySession } from '../../core/contracts/backend.js';
import type { Caller } from '../../core/contracts/call.js';
import type { Operation } from '../../core/contracts/plan.js';
import type { Lifetime, Order } from '../../core/contracts/time.js';
import { readQueryAnswer } from '../../core/records/normalize/query-result.js';
import { type Cached, commonDirectives } from '../http/cache-headers.js';
import { SKEW_MS } from '../invalidate/tags.js';
import type { Invocation } from '../invocation.js';
import { rootFieldsOf } from '../root-fields.js';
import { admit, hasErrors, holdsPrivate } from './admit.js';
import { type CacheKeys, cacheKeysOf } from './keys.js';
import { lookUp } from './look-up.js';
import { type OriginPolicy, originPolicyOf } from './origin-policy.js';
import { PathTree } from './paths.js';
import { slicesOf } from './slices.js';

const ORDER_DIGITS = 15;
/** In bytes of the answer. An isolate has 128 MB for all of its requests. */
const MAX_ANSWER_SIZE = 5_000_000;

export class EdgeQuery implements QuerySession {
  readonly unavailable: string | undefined;
  readonly sharingKey: string;
  readonly #path = new PathTree();
  readonly #invocation: Invocation;
  readonly #caller: Caller;
  readonly #operation: Operation;
  readonly #cacheKeys: CacheKeys;
  #sentAt = 0;
  #sequence: number | undefined;
  #originPolicy: OriginPolicy | undefined;
  #holdsPrivate = false;
  #isShareable = false;
  #hit: Cached | undefined;
  #fill: Promise<Cached | undefined> | undefined;

  static async open(invocation: Invocation, caller: Caller, operation: Operation): Promise<EdgeQuery> {
    const cacheKeys = await cacheKeysOf(invocation.isolate, caller, operation);
    const unavailable =
      whyUnavailable(invocation, caller, operation, cacheKeys) ??
      ((await invocation.tags.isReady(invocation))
        ? undefined
        : 'the Invalidations object cannot be reached');
    return new EdgeQuery(invocation, caller, operation, cacheKeys, unavailable);
  }

  private constructor(
    invocation: Invocation,
    caller: Caller,
    operation: Operation,
    cacheKeys: CacheKeys,
    unavailable: string | undefined,
  ) {
    this.#invocation = invocation;
    this.#caller = caller;
    this.#operation = operation;
    this.#cacheKeys = cacheKeys;
    this.unavailable = unavailable;
    // What is not cached is not shared in flight either, and nor is a fetch from before an invalidation.
    this.sharingKey = unavailable
      ? crypto.randomUUID()
      : `${cacheKeys.partition} ${invocation.tags.sequence} ${invocation.unheardWriteAt}`;
    invocation.reason ??= this.unavailable && `The cache is not used: ${this.unavailable}.`;
  }

  get isPrivate(): boolean {
    return this.#cacheKeys.isPersonal || this.#holdsPrivate;
  }

  /** Undefined if the answer is not in the cache. It does not wait for KV. */
  async cached(): Promise<Cached | undefined> {
    return this.#hit ?? this.#fill;
  }

  async read(): Promise<Lookup> {
    const { headers } = this.#caller.request;
    const found = await lookUp({
      invocation: this.#invocation,
      operation: this.#operation,
      cacheKeys: this.#cacheKeys,
      headers,
    });
    if (found.miss) return found;
    const { freshness, heads, ownEtag } = found;
    const { age, ttl } = freshness;
    const vary = [...heads.flatMap((head) => head.vary), ...this.#cacheKeys.vary];
    const { cors = [], forBrowsers } = heads[0] ?? {};
    const onUse = () => {
      const directives = commonDirectives(heads.map((head) => head.directives ?? []));
      this.#hit = { age, ttl, isPrivate: this.isPrivate, vary, cors, forBrowsers, directives, etag: ownEtag };
    };
    return { ...found, onUse };
  }

  nextOrder(): Order {
    this.#sentAt = this.#invocation.isolate.config.now();
    this.#sequence = this.#invocation.tags.sequence;
    return String(Math.floor(this.#sentAt)).padStart(ORDER_DIGITS, '0');
  }

  async admit(headers: Headers): Promise<Lifetime | undefined> {
    const { config } = this.#invocation.isolate;
    if (this.#invocation.sentOtherCookies)
      return this.#decline('It shares a batch, and its cookies, with a mutation.');
    const originPolicy = originPolicyOf(headers, config, this.#sentAt);
    const isTooPrivate = originPolicy.isPrivate && !(config.storePrivate && this.#cacheKeys.isPersonal);
    const reason = originPolicy.forbidden ?? (isTooPrivate ? 'The origin said private.' : undefined);
    if (reason) return this.#decline(reason);
    this.#originPolicy = originPolicy;
    const { lifetime } = originPolicy;
    // An answer with an `Age` is older than its fetch.
    if (this.#sequence && lifetime.time < this.#sentAt)
      this.#sequence = Math.min(this.#sequence, Math.floor(lifetime.time) - SKEW_MS);
    return lifetime;
  }

  async write(answer: QueryAnswer): Promise<boolean> {
    this.#fill = this.#store(answer).catch((error) => void this.#invocation.events.fault('write', error));
    return (await this.#fill) !== undefined;
  }

  /** Whether those who waited for this session's answer may have it. A failure may be this caller's doing. */
  get isShareable(): boolean {
    return this.#isShareable;
  }

  follow(leader: EdgeQuery): void {
    this.#fill = leader.#fill;
  }

  async #store(answer: QueryAnswer): Promise<Cached | undefined> {
    const { isolate, background, events } = this.#invocation;
    const [cacheKeys, originPolicy] = [this.#cacheKeys, this.#originPolicy];
    const result = readQueryAnswer(answer, {
      ...isolate.naming,
      operation: this.#operation,
      path: this.#path,
      strict: !isolate.config.overrideCacheControl,
      wholeOnly: this.#caller.hints.normalize === false,
      onFault: (code, error) => events.fault(code, error),
    });
    if (!result || !originPolicy) return this.#decline('The answer has no data.');
    isolate.checkPolicies?.(result.normalized);
    this.#holdsPrivate = holdsPrivate(isolate, result);
    this.#isShareable = !this.#holdsPrivate && !originPolicy.isPrivate && !hasErrors(result.annotations);
    if (this.#holdsPrivate && !cacheKeys.isPersonal)
      return this.#decline('The answer is private, and the request does not say whose.');
    if (answer.bytes > MAX_ANSWER_SIZE) return this.#decline(`The answer is over ${MAX_ANSWER_SIZE} bytes.`);
    const admission = admit(isolate, result);
    if (typeof admission === 'string') return this.#decline(admission);

    if (!cacheKeys.isPersonal)
      for (const { shape } of result.normalized.records.values())
        if (shape.type) isolate.planner.facts.learnKeyOpen(shape.type);
    if (originPolicy.labels.length > 0) background(isolate.labels.noteSeen(this.#invocation));

    const isPublic = admission.isPublic && this.#isShareable;
    const keySet = (isPublic && cacheKeys.common) || cacheKeys.own;
    const { headers } = this.#caller.request;
    const slices = await slicesOf(isolate, {
      result,
      admission,
      originPolicy,
      keySet,
      sequence: this.#sequence,
      headers,
      paths: this.#path,
    });
    background(isolate.packs.add(slices, this.#invocation).catch((error) => events.fault('write', error)));
    const { age, ttl } = admission.freshness;
    return {
      age,
      ttl,
      isPrivate: this.isPrivate,
      vary: cacheKeys.vary,
      cors: originPolicy.cors,
      forBrowsers: originPolicy.forBrowsers,
      directives: originPolicy.directives,
    };
  }

  #decline(reason: string): undefined {
    this.#invocation.reason ??= reason;
    return undefined;
  }
}

function whyUnavailable(
  invocation: Invocation,
  caller: Caller,
  operation: Operation,
  cacheKeys: CacheKeys,
): string | undefined {
  const { kv, isolate } = invocation;
  const { rootFields, authenticated } = isolate.config;
  const accept = caller.request.headers.get('accept') ?? '*/*';
  if (!kv.isBound) return 'the worker has no KV binding named GQLBOX_KV';
  if (!/json|\*/i.test(accept)) return 'the request does not accept JSON';
  if (authenticated === 'bypass' && cacheKeys.isPersonal) return 'the request has credentials';
  if (rootFields && operation.document.opaque) return 'its root fields are not known';

  const unlisted = rootFields && rootFieldsOf(operation).find(({ name }) => !rootFields.includes(name));
  return unlisted && `${unlisted.name.slice(0, 100)} is not among rootFields`;
}
