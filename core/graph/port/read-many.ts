/** Answers several reads that came in one message, each as if it had come alone. */

import { messageOf } from '../../support/error.js';
import type { Message, Operations, ReadCall, ReadReply, Reply } from '../../wire/index.js';
import { PROTOCOL } from '../../wire/index.js';

export function readMany(
  send: (message: Message<'read'>) => Promise<unknown>,
  { calls, page }: Operations['readMany'][0],
): Promise<Reply<ReadReply>[]> {
  const read = (call: ReadCall) =>
    send({ ...call, page, gqlbox: PROTOCOL, op: 'read' }).then(
      (value) => ({ value: value as ReadReply }),
      (error) => ({ error: { code: String(error?.code), message: messageOf(error) } }),
    );
  return Promise.all(calls.map(read));
}
