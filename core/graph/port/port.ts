/** The trusted interface. Only an app's own pages get it; the edge never opens it. */

import { GqlboxError, messageOf } from '../../support/error.js';
import { type Message, type Operations, type Port, PROTOCOL } from '../../wire/index.js';
import { userHandlers } from '../user/messages.js';
import type { Handlers, Messages, PortContext } from './context.js';
import { resultHandlers } from './ingest.js';
import { readMany } from './read-many.js';

export function createPort(context: PortContext, messages: Messages): Port {
  const { hooks } = context.graph;
  const handlers = { ...userHandlers, ...resultHandlers, ...messages } as Handlers<keyof Operations>;
  handlers.readMany = (_, message) => readMany(port.send, message);
  const port: Port = {
    async send<Op extends keyof Operations>(message: Message<Op>): Promise<Operations[Op][1]> {
      const { gqlbox, op } = message as Message;
      if (gqlbox !== PROTOCOL || !Object.hasOwn(handlers, op)) {
        throw new GqlboxError(
          'unknown-message',
          `This cache speaks protocol ${PROTOCOL}, and does not know "${op}" of protocol ${gqlbox}. Is a feature left out?`,
        );
      }
      try {
        return await handlers[op as Op](context, message as Operations[Op][0]);
      } catch (cause) {
        // A greeting or a watch's read goes on without the cache, and tells nobody.
        if (!(cause instanceof GqlboxError) || cause.code.startsWith('store-'))
          context.graph.events.fault(op, cause);
        throw cause instanceof GqlboxError
          ? cause
          : new GqlboxError('cache-failed', messageOf(cause), { cause });
      }
    },
    subscribe: (listener) => hooks.feed?.subscribe(listener) ?? (() => {}),
  };
  return port;
}
