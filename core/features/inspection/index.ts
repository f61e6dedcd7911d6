/** For the inspector: a log of requests with their variables, and the closer causes of misses. */

import { sessionOf } from '../../graph/port/context.js';
import type { Feature } from '../feature.js';
import { blame, evictionBehind, partialWriteBehind, redirectFor } from './causes.js';
import { Log } from './log.js';

export const inspection: Feature = {
  name: 'inspection',
  attach({ hooks, events, config }, messages) {
    const log = new Log(() => hooks.feed?.announceLog());
    events.taps.push((event, trace) => log.hear(event, trace));
    hooks.inspection = {
      explain: (reading, source, operation, options) =>
        evictionBehind(reading, source, options) ??
        partialWriteBehind(reading, source) ??
        // Trying a redirect loads records, which delays the request.
        (config.development || log.isInspected
          ? redirectFor(reading, source, operation, options)
          : undefined),
      blame,
      onRead: (read, duration) => log.hearRead(read, duration),
      onOpen: (caller, { user }) => log.identify(caller, user),
      onQuery: (caller, operation) => log.begin(caller, operation),
      onWritten: (caller, isChanged) => log.hearWrite(caller, isChanged),
      onOwnRequest: (...request) => log.hearOwn(...request),
      forget: () => log.forget(),
    };
    messages.log = async (context, call) =>
      log.since((await sessionOf(context, call, undefined, true)).partition.user, call.cursor);
  },
};
