/** A mutation at the edge writes no values. It invalidates what it changed, and more if that cannot be read exactly. */

import type { MutationAnswer, MutationSession } from '../../core/contracts/backend.js';
import type { Caller } from '../../core/contracts/call.js';
import type { Operation, PlanField } from '../../core/contracts/plan.js';
import { valueAt } from '../../core/document/plan.js';
import { ROOT } from '../../core/records/keys.js';
import { errorsOf, pathOf } from '../../core/records/normalize/annotations.js';
import { readMutationAnswer } from '../../core/records/normalize/mutation-result.js';
import type { Normalized } from '../../core/records/normalize/types.js';
import { messageOf } from '../../core/support/error.js';
import { isObject, type JsonObject } from '../../core/support/exact-json.js';
import { callerOf, identityIn } from '../http/caller.js';
import type { Invocation } from '../invocation.js';
import { rootFieldsOf } from '../root-fields.js';
import { Changes } from './changes.js';
import { UNKNOWN_TYPE } from './tags.js';

/** Each is a KV write that the mutation's answer waits for. */
const MAX_ENTITIES = 25;
/** Long enough for two retries. */
const DEFAULT_TIMEOUT_MS = 2500;
/** Requests that cannot be read and come closer together than this are most likely queries. */
const UNREAD_INTERVAL_MS = 1000;

export function mutationSession(invocation: Invocation, { request: { headers } }: Caller): MutationSession {
  const { isolate } = invocation;
  const { config } = isolate;
  let close = () => {};
  // The runtime ends a request whose caller has gone, and the origin runs the mutation all the same.
  invocation.background(new Promise<void>((resolve) => (close = resolve)));
  return {
    unavailable: undefined,
    close,
    async write(answer) {
      const changes = new Changes(isolate);
      let timeout = config.invalidationTimeout ?? DEFAULT_TIMEOUT_MS;
      let caller: string | undefined;
      if (!answer.operation) {
        addUnreadable(
          invocation,
          changes,
          'its text is not known. For persisted queries, set manifest or askForDocuments.',
        );
        // They still invalidate, but must not each be held up for it.
        if (config.now() - isolate.unreadAt < UNREAD_INTERVAL_MS) timeout = 0;
        isolate.unreadAt = config.now();
      } else if (!addAnswer(invocation, changes, answer, answer.operation))
        caller = callerOf(identityIn(config, headers).credentials, headers);
      const tags = changes.tags(MAX_ENTITIES);
      if (tags.length > 0 || caller) await invocation.invalidate({ tags, caller }, { timeout });
      return false;
    },
  };
}

function addUnreadable(invocation: Invocation, changes: Changes, why: string): void {
  invocation.reason ??= `What this request changed cannot be told: ${why}`;
  changes.addUnreadable();
}

/** Whether every root field has a rule. */
function addAnswer(
  invocation: Invocation,
  changes: Changes,
  answer: MutationAnswer,
  operation: Operation,
): boolean {
  const { read } = answer;
  const { normalize, lostBelow } = readMutationAnswer(answer, invocation.isolate.naming, false);
  // A policy's own function may throw, and what the other steps name must still go.
  const attempt = <Value>(step: () => Value): Value | undefined => {
    try {
      return step();
    } catch (error) {
      // A key that it quotes may have come from the variables.
      invocation.events.fault('invalidate', messageOf(error).replace(/\{.*\}/s, 'the key'));
      return undefined;
    }
  };
  const normalized = attempt(() => normalize?.({ order: '', time: 0 }));
  if (normalized) attempt(() => changes.addResult(normalized));
  const data = read?.result.data;
  // The rest of a partial result is read when it comes.
  const isExact = normalized && !normalized.unkeyed.has(UNKNOWN_TYPE) && (!normalized.gap || read?.isPartial);

  function addField(field: PlanField): boolean {
    const result = isObject(data) ? valueAt(data, field) : undefined;
    const rules = [
      attempt(() => changes.addMutation(field.name)),
      attempt(() => changes.addComputed(field, result)),
    ];
    const hasRule = rules.includes(true);
    // Anybody can make a mutation fail, so that must cost the others nothing.
    if ((result ?? null) === null && read && hasFailed(field, read.result)) return hasRule;
    const isLost =
      !isExact ||
      result === undefined ||
      lostBelow.some(({ responseKey }) => responseKey === field.responseKey);
    if (isLost && !attempt(() => changes.addLost(field)))
      addUnreadable(invocation, changes, 'its result is lost or has no __typename. Set schema.');
    if (!hasRule) changes.addUnruled(field, result, hasEntity(result, normalized));
    return hasRule;
  }

  return !rootFieldsOf(read?.sent ?? operation)
    .map(addField)
    .includes(false);
}

/** The field's own resolver threw, and nothing below it was reached. */
function hasFailed({ responseKey }: PlanField, result: JsonObject): boolean {
  return errorsOf(result).some((error) => pathOf(error).join() === responseKey);
}

function hasEntity(value: unknown, normalized: Normalized | undefined): boolean {
  if (!Array.isArray(value) && !isObject(value)) return false;
  const link = normalized?.links?.get(value);
  if (typeof link === 'string') return link !== ROOT;
  return Object.values(value).some((item) => hasEntity(item, normalized));
}
