/** What an answer means for its entry. */

import type { FieldNode, SelectionSet } from '../../core/contracts/document.js';
import { parseDocument } from '../../core/document/document.js';
import { errorsOf, pathOf } from '../../core/records/normalize/annotations.js';
import { messageOf } from '../../core/support/error.js';
import { isObject, type JsonObject, parseObject, stringifyExact } from '../../core/support/exact-json.js';
import { type LoginRefusal, loginRefusalOf, type Setback } from '../../core/wire/index.js';
import { at, type Received } from './attempt.js';
import type { Entry } from './entry.js';

/** `retry` tries again after a backoff, `pause` once the app says so, and `failed` only on `retry(id)`. */
export type Verdict = 'done' | 'retry' | 'pause' | 'failed';

export interface Answer {
  /** Undefined after a network error or a timeout. Its body has been read. */
  readonly response: Response | undefined;
  /** The body, if it is a JSON object. */
  readonly body: { data?: unknown; errors?: unknown; extensions?: unknown } | undefined;
  readonly query: string;
  readonly operationName: string | undefined;
  /** This one included. */
  readonly attempts: number;
  /** What happens if `classify` returns nothing. */
  readonly verdict: Verdict;
}

export type Classify = (answer: Answer) => Verdict | undefined | Promise<Verdict | undefined>;

export interface Attempt {
  verdict: Verdict;
  outcome: Setback;
  /** Nothing proves that the origin's data is as it was. */
  mayHaveRun?: boolean;
  /** Once done: each temporary id, with the JSON text of the real one. */
  ids?: [string, string][];
  /** Set if the origin turned the login away, and ran nothing. */
  refusal?: LoginRefusal | undefined;
  /** For a pause: the digest of the credentials that were sent. */
  refusedWith?: string;
}

/** The origin, or something before it, asks to be tried later. */
const TRY_LATER = [407, 408, 425, 429, 503];

export const setbackOf = ({ response, body, text, error }: Received): Setback => ({
  message: `${error ?? at(body, ['errors', 0, 'message']) ?? `HTTP ${response?.status}`}`,
  status: response?.status,
  body: body && text,
});

/** For an entry that left, and of which it is not known whether it ran. */
export function unconfirmed({ sendsOnce }: Entry, outcome: Setback): Attempt {
  if (!sendsOnce) return { verdict: 'retry', outcome, mayHaveRun: true };
  const message = `The mutation may have run, so it was not sent again. ${outcome.message}`;
  return { verdict: 'failed', outcome: { ...outcome, message, code: 'UNCONFIRMED' }, mayHaveRun: true };
}

/** With `type`, those that an object of that type is sure to have. */
const fieldsOf = (set: SelectionSet | undefined, type?: unknown): FieldNode[] =>
  (set?.items ?? []).flatMap((node) => {
    if (type && node.directives.length > 0) return [];
    if (node.name !== undefined) return node.name === '__typename' ? [] : [node];
    return !type || (node.on ?? type) === type ? fieldsOf(node.set, type) : [];
  });

const rootFieldsOf = ({ query, operationName }: Entry) => fieldsOf(parseDocument(query, operationName).set);

/** Root fields run in turn, so those before a refused one have run, even if its null has wiped their data. */
function refusalOf(entry: Entry, { response, body }: Received): LoginRefusal | undefined {
  const refusal = loginRefusalOf(response?.status, body);
  const refused = errorsOf(body ?? {}).flatMap(pathOf);
  const isWhole = () => rootFieldsOf(entry).every(({ responseKey }) => refused.includes(responseKey));
  const isFirst = () => !body?.data && refused.includes(rootFieldsOf(entry)[0]?.responseKey);
  return refusal && (refused.length === 0 || isWhole() || isFirst()) ? refusal : undefined;
}

/** Says what came in the place of the optimistic type, as a union's error does. */
function otherTypeIn(entry: Entry, data: JsonObject, optimistic: JsonObject): string | undefined {
  for (const { responseKey, set } of rootFieldsOf(entry)) {
    const [result, expected] = [data[responseKey], at(optimistic, [responseKey, '__typename'])];
    if (!expected || !isObject(result)) continue;
    // Where the document does not ask for the type, the fields that came tell it.
    const isOther = result.__typename
      ? result.__typename !== expected
      : fieldsOf(set, expected).some((field) => !(field.responseKey in result));
    if (!isOther) continue;
    const { message, __typename: type = 'another type' } = result;
    return typeof message === 'string' ? message : `${responseKey} gave ${type}, and not ${expected}.`;
  }
  return undefined;
}

/** In a list of another length than the optimistic one, the item at that index may be someone else's. */
function isSamePlace(optimistic: unknown, data: unknown, path: readonly (string | number)[]): boolean {
  return path.every((step, depth) => {
    const length = [...path.slice(0, depth), 'length'];
    return typeof step === 'string' || at(optimistic, length) === at(data, length);
  });
}

const isEmpty = (data: JsonObject = {}) =>
  Object.entries(data).every(([key, value]) => value === null || key === '__typename');

function judgeData(entry: Entry, data: JsonObject, outcome: Setback, hasErrors: boolean): Attempt {
  const optimistic = parseObject(entry.optimistic ?? '');
  const named = entry.creates.filter(({ path }) => (at(data, path) ?? null) !== null);
  const ids = named
    .filter(({ path }) => isSamePlace(optimistic, data, path))
    .map(({ id, path }): [string, string] => [`${id}`, stringifyExact(at(data, path))]);
  const failed = (why: Partial<Setback>): Attempt => ({
    verdict: 'failed',
    outcome: { ...outcome, ...why },
    ids,
  });

  if (hasErrors && isEmpty(data)) return failed({});
  const message = optimistic && otherTypeIn(entry, data, optimistic);
  if (message !== undefined) return failed({ message, code: 'UNEXPECTED_TYPE' });
  if (entry.creates.length > 0 && named.length === 0)
    return failed(hasErrors ? {} : { message: `The result has no id for ${entry.creates[0]?.id}.` });
  return { verdict: 'done', outcome, ids };
}

function judgeByDefault(entry: Entry, received: Received): Attempt {
  const { response, body } = received;
  const outcome = setbackOf(received);
  if (!response) return unconfirmed(entry, outcome);
  const { status } = response;
  const refusal = refusalOf(entry, received);
  if (refusal === 'unauthenticated') return { verdict: 'pause', outcome, refusal };

  const hasErrors = errorsOf(body ?? {}).length > 0;
  const data = isObject(body?.data) ? body.data : undefined;
  if (TRY_LATER.includes(status) && isEmpty(data)) return { verdict: 'retry', outcome };
  if (status >= 500 || (status < 400 && !data && !hasErrors)) return unconfirmed(entry, outcome);
  if (data) return { ...judgeData(entry, data, outcome, hasErrors), refusal, mayHaveRun: !refusal };
  // A page under an error status came from something in between, such as a captive portal.
  if (status !== 413 && response.headers.get('content-type')?.includes('html') && !hasErrors)
    return { verdict: 'retry', outcome };
  return { verdict: 'failed', outcome, refusal, mayHaveRun: status < 400 && !refusal };
}

/** `isLoggedOut` is asked where a refusal may as well mean that the user lacks a right. It never rejects. */
export async function judge(
  entry: Entry,
  received: Received,
  isLoggedOut: () => Promise<boolean>,
  classify: Classify | undefined,
): Promise<Attempt> {
  const attempt = judgeByDefault(entry, received);
  if (attempt.refusal === 'forbidden' && (await isLoggedOut())) attempt.verdict = 'pause';
  try {
    const { query, operationName, attempts } = entry;
    const chosen = await classify?.({
      response: received.response,
      body: received.body && JSON.parse(received.text),
      query,
      operationName,
      attempts: attempts + 1,
      verdict: attempt.verdict,
    });
    if (!chosen || chosen === attempt.verdict) return attempt;
    if (!/^(done|retry|pause|failed)$/.test(chosen))
      throw new Error(`"${chosen}" is not done, retry, pause or failed.`);
    return { ...attempt, verdict: chosen, outcome: setbackOf(received) };
  } catch (error) {
    // Sending again could repeat it and ending it could lose it, so the app decides.
    const message = `classify: ${messageOf(error)}`;
    return { ...attempt, verdict: 'failed', outcome: { ...attempt.outcome, message } };
  }
}
