/** Writes data that the app made itself. */

import { Dependencies } from '../../graph/dependencies.js';
import { dataOf, find, readingWith, responseKeyOf } from '../../graph/look-up.js';
import type { PortContext } from '../../graph/port/context.js';
import { objectFrom, operationOf, recordKeyOf, sessionOf } from '../../graph/port/context.js';
import { Space } from '../../graph/space.js';
import { advance } from '../../graph/state.js';
import { relate } from '../../records/compare.js';
import { isRootRecordKey, ROOT } from '../../records/keys.js';
import { changesFrom } from '../../records/merge.js';
import { normalize } from '../../records/normalize/normalize.js';
import { unavailable } from '../../records/read/miss.js';
import { tags } from '../../records/tags.js';
import { type Fields, Pages } from '../../records/values.js';
import { GqlboxError } from '../../support/error.js';
import type { WriteCall, WriteReport } from '../../wire/index.js';

const invalidData = (message: string) => new GqlboxError('invalid-data', message);

export async function writeData(context: PortContext, call: WriteCall): Promise<WriteReport | false> {
  const operation = operationOf(context, call);
  const session = await sessionOf(context, call, operation);
  const { graph, partition, caller } = session;
  if (session.unavailable) throw new GqlboxError('unavailable', unavailable(session.unavailable).message);
  const data = objectFrom(call.data, 'data');
  const given = call.fragment?.key;
  const key = given && recordKeyOf(session, operation, given);
  const target = given && key ? { key, type: given.__typename } : undefined;

  let fault: GqlboxError | undefined;
  let keys: string[] = [];
  let unpublished = new Dependencies();
  const isWritten = await graph.commit((transaction, state, announced) => {
    [keys, unpublished] = [[], new Dependencies()];
    const changed = call.publish === false ? unpublished : announced;
    // The user changed meanwhile, and this data was the last one's.
    if (state.generation !== session.state.generation) return call.expect === undefined;
    if (call.expect !== undefined) {
      const found = find(transaction, session, operation, {
        tier: key ? 'records' : undefined,
        read: readingWith({ wholeLists: true, key }),
      });
      if ((found.miss ? null : dataOf(found)) !== call.expect) return false;
    }
    const attempt = (order: string, from = data) =>
      normalize(operation, from, {
        ...session.naming,
        stamp: { order, time: graph.config.now(), by: 'store write' },
        source: 'hand',
        target,
      });
    const { gap, disputed, links } = attempt('');
    const top = links?.get(data);
    if (gap !== undefined) fault = invalidData(`The data lacks ${gap}.`);
    else if (disputed) fault = invalidData('The data gives one field of an entity two values.');
    else if (operation.document.on && typeof top !== 'string') {
      fault = invalidData(
        `The data for the fragment ${operation.document.name} needs __typename and its key fields.`,
      );
    }
    if (fault) return false;

    const order = advance(transaction, state);
    const space = new Space(transaction, partition.space, changed);
    space.open(state);
    // What an update hands back as it got it keeps its age, its marks, and digits that a double would lose.
    const read = call.expect ? [objectFrom(call.expect, 'expect'), JSON.parse(call.expect)] : [];
    const records = read.reduce<Map<string, Fields>>(
      (rest, old) => changesFrom(attempt('', old).records, rest),
      attempt(order).records,
    );
    keys = changedKeys(space, records);
    space.overwrite(records, order);
    // As after a mutation: any copy without a key may be of one of these.
    const types = Array.from(records.values(), ({ shape }) => shape.type).filter(Boolean);
    if (types.length > 0) space.mark([...new Set(['', ...types])].map(tags.copies), order);
    if (key !== ROOT && space.get(responseKeyOf(operation))) space.put(responseKeyOf(operation), null);
    graph.saveFacts(transaction, caller, changed);
    return true;
  });
  if (fault) throw fault;
  return isWritten === true && { keys, unpublished: [...unpublished.toArray()] };
}

/** The root's fields are records of their own, and go by one name. */
export const shownKey = (key: string): string => (isRootRecordKey(key) ? 'Query' : key);

function changedKeys(space: Space, records: ReadonlyMap<string, Fields>): string[] {
  const resolve = (key: string) => records.get(key) ?? space.get(key);
  const changed = [...records].filter(([key, record]) => {
    const stored = space.get(key);
    if (!stored || stored.stampAt(0).hidden) return true;
    return [...record.entries()].some(
      ([field, value]) => !(value instanceof Pages) && relate(stored.get(field), value, resolve) !== 'covers',
    );
  });
  return [...new Set(changed.map(([key]) => shownKey(key)))].sort();
}
