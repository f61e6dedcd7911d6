/** Some origins begin each subscription with the current value. One who joins late asks for it on a brief connection. */

import { ignore } from '../transport/link.js';
import { type Attempt, attempt, type Context } from './attempt.js';

/** A shared event within this time will do as the current value. */
const QUIET_MS = 250;
/** How long the connection stays once it is open. */
const LINGER_MS = 1000;

/** `hear` takes the shared events, and `show` gets each event once, whichever way it came. */
export function catchUp(
  context: Context,
  base: Omit<Attempt, 'onOpen' | 'onEvents'>,
  show: (text: string) => void,
) {
  const own = new AbortController();
  /** What came on its own connection, and may yet come as a shared event too. */
  const shown: string[] = [];
  const plain = (text: string) => JSON.stringify(JSON.parse(text));
  let timer: ReturnType<typeof setTimeout> | undefined;

  function end() {
    clearTimeout(timer);
    own.abort();
  }
  base.signal.addEventListener('abort', end);

  const connect = () =>
    attempt(context, {
      ...base,
      options: { ...base.options, store: false },
      signal: own.signal,
      onOpen() {
        timer = setTimeout(end, LINGER_MS);
      },
      onEvents(texts) {
        shown.push(...texts.map(plain));
        for (const text of texts) show(text);
      },
    }).catch(ignore);

  return {
    end,
    begin() {
      if (!own.signal.aborted) timer ??= setTimeout(connect, QUIET_MS);
    },
    hear(text: string) {
      const index = shown.length > 0 ? shown.indexOf(plain(text)) : -1;
      if (index >= 0) return void shown.splice(0, index + 1);
      shown.length = 0;
      end();
      show(text);
    },
  };
}
