/** Sends the reads that start in one tick to the cache in one message. */

import type { ReadCall, ReadReply, Reply } from '../../core/wire/index.js';
import { coded } from '../result.js';
import type { Link } from './link.js';

/** Gives undefined where requests do not pass through a cache. */
export type Read = (call: ReadCall) => Promise<ReadReply | undefined>;

export function batchReads({ confirmed, send }: Link): Read {
  let open: { calls: ReadCall[]; replies: Promise<Reply<ReadReply>[] | undefined> } | undefined;
  return async (call) => {
    if (!open) {
      const calls: ReadCall[] = [];
      const replies = confirmed().then((isConfirmed) => {
        open = undefined;
        return isConfirmed ? send('readMany', { url: call.url, calls }) : undefined;
      });
      open = { calls, replies };
    }
    const index = open.calls.push(call) - 1;
    const replies = (await open.replies) ?? [];
    const reply = replies[index];
    if (reply && 'error' in reply) throw coded(reply.error.code, reply.error.message);
    return reply?.value;
  };
}
