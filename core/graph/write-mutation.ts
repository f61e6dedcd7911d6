/** Writes what a mutation returned, and marks stale what it may have changed besides. */

import type { MutationAnswer } from '../contracts/backend.js';
import type { Operation } from '../contracts/plan.js';
import type { Lifetime, Order } from '../contracts/time.js';
import { hasContext, nameOf } from '../document/field-keys.js';
import { relate } from '../records/compare.js';
import { isRootRecordKey, ROOT } from '../records/keys.js';
import { CAUSES, type Edit } from '../records/ledger.js';
import { readMutationAnswer } from '../records/normalize/mutation-result.js';
import type { Normalized } from '../records/normalize/types.js';
import { epochOf, orderAfter } from '../records/stamp.js';
import { tags } from '../records/tags.js';
import type { Fields } from '../records/values.js';
import type { Dependencies } from './dependencies.js';
import type { MutationWrite, StagedMutation } from './hooks.js';
import type { Partition } from './partition.js';
import type { GraphSession } from './session.js';
import { Space } from './space.js';
import type { State } from './state.js';
import { advance, readState, setUnanswered, userOf } from './state.js';
import type { Transaction } from './transaction.js';

/** More entities than this are marked by their types, to keep the ledger small. */
const MAX_ENTITY_MARKS = 100;

interface MutationTerms {
  /** Undefined if its values must not be stored. */
  readonly lifetime: Lifetime | undefined;
  readonly staged?: StagedMutation | undefined;
  /** The order that a query would have got when it was sent. */
  readonly sentAt?: Order | undefined;
  /** That moment by the device's clock. Default: now. */
  readonly sentTime?: number;
  /** Under which it was noted as unanswered, if that note ends with it. */
  readonly id?: string | undefined;
}

export const mutationNameOf = ({ document, root }: Operation): string =>
  document.name ??
  root
    .planFor(root.impliedType())
    .fields.flatMap(({ name, slot }) => (slot < 0 ? [] : name))
    .join(', ');

/** In order and in one commit, as for a batch of a subscription's events. Never rejects. */
export async function writeMutations(
  session: GraphSession,
  answers: readonly MutationAnswer[],
  terms: MutationTerms,
): Promise<void> {
  const { graph } = session;
  const writes = answers.map((answer) => writeOf(session, answer, terms));
  if (writes.length === 0) return;
  try {
    const followUps = await graph.commit((transaction, first, changed) =>
      writes.flatMap((write) => write(transaction, readState(transaction) ?? first, changed)),
    );
    for (const followUp of followUps ?? []) await followUp?.();
  } catch (error) {
    graph.events.fault('write', error);
  }
}

function writeOf(session: GraphSession, answer: MutationAnswer, terms: MutationTerms) {
  const { lifetime, staged, sentTime = Date.now(), id = '' } = terms;
  const { graph, caller, partition } = session;
  const stagedId = caller.hints.staged;
  const result = readMutationAnswer(answer, session.naming, session.isStrict);
  const name = answer.operation ? mutationNameOf(answer.operation) : '';
  const by = answer.operation?.document.kind === 'subscription' ? 'subscription' : 'mutation';

  return (transaction: Transaction, state: State, changed: Dependencies) => {
    const { sentAt = orderAfter(state.order, 'query') } = terms;
    const order = advance(transaction, state);
    setUnanswered(transaction, id, false);
    const normalized = result.normalize?.({ time: graph.config.now(), ...lifetime, order, by });
    const isWritten =
      normalized !== undefined && lifetime !== undefined && state.generation === session.state.generation;
    const all = new Map([...(normalized?.records ?? []), ...(normalized?.withheld ?? [])]);
    const own = new Space(transaction, partition.space, changed);
    const before = new Map(Array.from(all.keys(), (key) => [key, own.get<Fields>(key)]));
    if (isWritten) {
      own.open(state);
      own.overwrite(normalized.records, order);
      own.mark(crossedIn(normalized.records, before, sentAt), orderAfter(order, 'query'));
      graph.saveFacts(transaction, caller, changed);
    }
    // The worker restarted after this mutation was announced, and its updates went with it.
    const isBlind = !normalized || result.isLossy || (stagedId !== undefined && !staged);
    const everywhere = isBlind ? [tags.everything] : tagsForCopies(normalized);
    // A field that failed, has two values or may not be stored keeps its old value, which may be the one that changed.
    const unwritten =
      isWritten && !result.payload?.failed && !normalized.disputed ? normalized.withheld : all;
    // The same fields in other languages were not written.
    const translated = [...all].filter(([key, { shape }]) =>
      [...shape.keys, ...(before.get(key)?.shape.keys ?? [])].some(hasContext),
    );
    markRecords(own, [], new Map(translated), order);
    const event = by === 'subscription' ? CAUSES.event : '';
    const cause = (event || (isBlind ? CAUSES.unanswered : CAUSES.unwritten)) + name;
    for (const space of spacesOf(partition, transaction, changed))
      markRecords(space, everywhere, space.name === partition.space ? unwritten : all, order, cause);

    const payload = result.payload && { ...result.payload, links: normalized?.links };
    const context = {
      naming: session.naming,
      partition,
      transaction,
      changed,
      order,
      sentAt,
      staged,
      before,
      isWritten,
      causeIfUndeclared: isBlind ? cause : event + name,
    };
    graph.hooks.revalidation?.onMutation({
      ...context,
      operation: answer.operation,
      sentTime,
      payload,
      records: all,
    });
    if (!payload || !normalized) return [];
    const followUps = Array.from(graph.hooks.onMutation.values(), (hook) =>
      hook({ ...context, payload, normalized }),
    );
    if (stagedId !== undefined && !payload.failed && !transaction.isIncomplete)
      graph.hooks.layers?.settle(stagedId);
    return followUps;
  };
}

/** The entities that another mutation wrote otherwise while this one was away. Either may have run last. */
function crossedIn(
  records: ReadonlyMap<string, Fields>,
  before: MutationWrite['before'],
  sentAt: Order,
): string[] {
  const isCrossed = (key: string, record: Fields) =>
    [...(before.get(key)?.entries() ?? [])].some(
      ([field, value, { order }]) =>
        epochOf(order) > epochOf(sentAt) && relate(value, record.get(field), () => null) === 'contradicts',
    );
  return [...records].flatMap(([key, record]) =>
    !isRootRecordKey(key) && isCrossed(key, record) ? key : [],
  );
}

/** The partition's own space, and its user's other ones. */
export function spacesOf(
  { space, user }: Partition,
  transaction: Transaction,
  changed: Dependencies,
): Space[] {
  const names = new Set([space, ...transaction.spaces().filter((name) => userOf(name) === user)]);
  return Array.from(names, (name) => new Space(transaction, name, changed));
}

/** What holds copies of the result's objects that no key leads to. */
function tagsForCopies({ records, withheld, loose, gap }: Normalized): string[] {
  if (gap !== undefined || loose.has('')) return [tags.everything];
  const types = new Set([...loose, '']);
  for (const record of [...records.values(), ...withheld.values()]) types.add(record.shape.type);
  return [tags.unknown, ...Array.from(types, tags.copies), ...Array.from(loose, tags.type)];
}

function markRecords(
  space: Space,
  others: readonly string[],
  records: ReadonlyMap<string, Fields>,
  order: Order,
  cause?: string,
): void {
  const marks = new Set(others);
  const edits: Edit[] = [];
  for (const [key, { shape }] of records) {
    if (isRootRecordKey(key))
      edits.push({
        action: 'stale',
        owner: ROOT,
        field: nameOf(key.slice(1)),
        args: '{}',
        item: null,
        order,
      });
    else marks.add(records.size > MAX_ENTITY_MARKS ? tags.type(shape.type) : key);
  }
  space.mark([...marks], order, edits, cause);
}
