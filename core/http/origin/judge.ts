/** The one place that judges an origin's answer: whether the operation ran, and whether the document is to blame. */

import type { Selection } from '../../contracts/plan.js';
import { errorsOf, pathOf } from '../../records/normalize/annotations.js';
import { isObject, type JsonObject } from '../../support/exact-json.js';
import { loginRefusalOf } from '../../wire/index.js';
import { mediaTypeOf } from '../request/body.js';
import { comesInParts, isJsonType, type Reply } from './reply.js';

/**
 * - `answered`: some of the data came, and no error is about an addition.
 * - `damaged`: it ran, and something that the cache added failed.
 * - `refused`: it is proven not to have run.
 * - `failed`: none of the data came. It may have run, and the document may be to blame.
 * - `unrelated`: it says nothing about the document, as with an outage, a failed login or a portal's page.
 */
export type Verdict = 'answered' | 'damaged' | 'refused' | 'failed' | 'unrelated';

/** Those from 520 to 530 are Cloudflare's. */
const UNRELATED_STATUS = /^(40[178]|429|50[234]|52\d|530)$/;
const TOO_LARGE_STATUSES = [413, 414];
/**
 * Apollo's and Yoga's codes, Hasura's, Mercurius's and graphql-java's. Hasura's `parse-failed` is not among
 * them: it also reports a webhook's answer that could not be parsed.
 */
const REQUEST_ERROR_CODE =
  /^(GRAPHQL_(PARSE|VALIDATION)_FAILED|validation-failed|MER_ERR_GQL_VALIDATION|ValidationError|InvalidSyntax)$/;
/** How graphql-js, and the servers modelled on it, say that there is no valid operation to run. */
const REQUEST_ERROR_MESSAGE =
  /^(Syntax Error|Must provide|PersistedQuery|Cannot query field|Could not determine what operation|Unknown (argument|type|fragment|directive|operation)|(Variable|Field|Fragment) ["'])/;
const SIZE_LIMIT = /complex|cost|depth|breadth|alias/i;
const LIMIT = /complex|cost|depth|breadth|limit|exceed|alias|too (many|large|big)/i;

/** Where in its path an error reaches a field that was added; -1 if it does not. */
export const addedStepOf = (error: unknown, prefix: string): number =>
  pathOf(error).findIndex((step) => typeof step === 'string' && step.startsWith(prefix));

/** `root` is what the document selects. `prefix` starts the aliases that the cache added, if it added any. */
export function judge(reply: Reply, root?: Selection, prefix?: string): Verdict {
  const { status } = reply.response;
  const errors = errorsOf(reply.result ?? {});
  const isAdded = (text: unknown) =>
    prefix !== undefined && typeof text === 'string' && text.includes(prefix);
  const namesAddition = (error: unknown) => isObject(error) && isAdded(error.message);
  const isAboutAddition = errors.some((error) => pathOf(error).some(isAdded) || namesAddition(error));
  const isAsked = ([key, value]: [string, unknown]) =>
    value !== null && !isAdded(key) && !isTypename(key, reply.data ?? {}, root);

  if (reply.data && (errors.length === 0 || Object.entries(reply.data).some(isAsked)))
    return isAboutAddition ? 'damaged' : 'answered';
  if (UNRELATED_STATUS.test(`${status}`) || (lacksLogin(reply) && !isAboutAddition)) return 'unrelated';
  if (errors.length === 0) {
    if (TOO_LARGE_STATUSES.includes(status)) return 'refused';
    return status >= 400 || reply.result ? 'failed' : 'unrelated';
  }
  // An allow-list may say "forbidden" of a text that it does not know, but never at one of the app's fields.
  const login = !isAboutAddition && loginRefusalOf(status, { errors });
  if (login === 'unauthenticated' || (login && !isPathless(reply))) return 'unrelated';
  const hasProof =
    (status >= 400 && status < 500) ||
    reply.lacksDocument ||
    errors.some((error) => hasRequestErrorCode(error) || namesAddition(error));
  if (hasProof && !reply.data && isPathless(reply)) return 'refused';
  return isAboutAddition ? 'damaged' : 'failed';
}

const lacksLogin = ({ response, result }: Reply) =>
  loginRefusalOf(response.status, result) === 'unauthenticated';

/** Whether an error comes from the field with this alias, or from one below it. */
export const hasFailed = ({ result }: Reply, alias: string): boolean =>
  errorsOf(result ?? {}).some((error) => pathOf(error).includes(alias));

/** A server that refuses every field still answers this one, under any alias. */
function isTypename(key: string, data: JsonObject, root: Selection | undefined): boolean {
  const field = root
    ?.partialPlan(root.typeOf(data), data)
    .fields.find(({ responseKey }) => responseKey === key);
  return (field?.name ?? key) === '__typename';
}

/** A 5xx, or a 200 that is not GraphQL, such as a captive portal's page. The body is left to be read. */
export async function isOutage(response: Response): Promise<boolean> {
  if (response.status !== 200) return response.status >= 500;
  if (isJsonType(mediaTypeOf(response.headers)) || comesInParts(response)) return false;
  // Some servers send JSON as text.
  return !/^\s*\{/.test(
    await response
      .clone()
      .text()
      .catch(() => ''),
  );
}

/** Whether a mutation provably did not run. `root` is what it selects. */
export function changedNothing(reply: Reply, root?: Selection): boolean {
  const { response, result = {}, data } = reply;
  const { status } = response;
  // One field's failure may have taken away the results of those that ran before it.
  if (!data && !isPathless(reply))
    return lacksLogin(reply) && root?.planFor('').fields.filter(({ slot }) => slot >= 0).length === 1;
  if (data) return errorsOf(result).length > 0 && lacksLogin(reply);
  const errors = 'data' in result ? [] : errorsOf(result);
  const isInvalid = errors.length > 0 && errors.every((error) => saysSo(error, REQUEST_ERROR_MESSAGE));
  const isTurnedAway = status === 503 || (status >= 400 && status < 500) || lacksLogin(reply);
  return isTurnedAway || (isInvalid && response.ok) || judge(reply) === 'refused';
}

/** Whether a GraphQL error blames the document. A status alone may come from anything on the way. */
export function blamesDocument({ result }: Reply, verdict: Verdict): boolean {
  const errors = errorsOf(result ?? {});
  return verdict === 'failed' ? errors.some((error) => saysSo(error, SIZE_LIMIT)) : errors.length > 0;
}

const saysSo = (error: unknown, pattern: RegExp) => isObject(error) && pattern.test(`${error.message}`);

/** Whether a failure reads like the app's own business, such as a wrong password, and not like a limit. */
export function seemsResolversOwn({ result }: Reply): boolean {
  const errors = errorsOf(result ?? {});
  return (
    errors.length > 0 &&
    errors.every((error) => pathOf(error).length > 0 && !LIMIT.test(JSON.stringify(error)))
  );
}

/** No error comes from a field. With no data either, nothing tells how far the operation got. */
export function isPathless({ result }: Reply): boolean {
  return errorsOf(result ?? {}).every((error) => pathOf(error).length === 0);
}

function hasRequestErrorCode(error: unknown): boolean {
  const { code, classification }: JsonObject =
    isObject(error) && isObject(error.extensions) ? error.extensions : {};
  return [code, classification].some((text) => typeof text === 'string' && REQUEST_ERROR_CODE.test(text));
}
