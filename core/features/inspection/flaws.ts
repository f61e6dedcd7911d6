/** Says what was wrong with the origin's answer, which its status often does not. */

import type { Operation } from '../../contracts/plan.js';
import { judge } from '../../http/origin/judge.js';
import type { Reply } from '../../http/origin/reply.js';
import { errorsOf } from '../../records/normalize/annotations.js';
import { isObject } from '../../support/exact-json.js';
import { type Flaw, reservedPrefix } from '../../wire/index.js';

/** An answer this short is parsed in any case. */
const SHORT_LENGTH = 2000;

export function flawOf(reply: Reply, operation?: Operation): Flaw | undefined {
  const { status, ok } = reply.response;
  if (ok && (reply.isSound || reply.isStream)) return undefined;
  const { text = '' } = reply;
  if (ok && reply.isJson && text.length > SHORT_LENGTH && !text.includes('"errors"')) return undefined;
  const [error] = errorsOf(reply.result ?? {});
  if (!error)
    return ok && reply.data ? undefined : { kind: reply.result ? 'no-data' : 'not-graphql', status };
  const verdict = judge(reply, operation?.root, operation && reservedPrefix(operation.document.text));
  const hasData = verdict === 'answered' || (verdict === 'damaged' && reply.data);
  return {
    kind: hasData ? 'some-errors' : 'no-data',
    status,
    message: `${isObject(error) ? error.message : error}`,
  };
}
