/** As much of urql's streams as one exchange needs. Knowing their signals spares apps a dependency on wonka. */

import type { ExchangeIO } from '@urql/core';
import type { Untyped } from '../../result.js';

type Sink = (signal: Untyped) => void;

const [START, PUSH] = [0, 1];
const PULL = 0;

const signalOf = (tag: number, value: unknown) => Object.assign([value], { tag });

/** Starts a stream towards `sink`, and gives the function that pushes a value into it. */
export function open<Value>(sink: Sink): (value: Value) => void {
  sink(signalOf(START, () => {}));
  return (value) => sink(signalOf(PUSH, value));
}

/** For as long as the client lives. */
export function listen(
  source: Parameters<ExchangeIO>[0] | ReturnType<ExchangeIO>,
  onValue: (value: Untyped) => void,
): void {
  let talkback: Sink | undefined;
  let isOpen = false;
  source((signal: Untyped) => {
    if (signal.tag === START) talkback = signal[0];
    else if (signal.tag === PUSH) onValue(signal[0]);
    if (isOpen) talkback?.(PULL);
  });
  isOpen = true;
  talkback?.(PULL);
}
