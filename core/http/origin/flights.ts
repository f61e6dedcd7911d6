/** Lets identical queries share one request to the origin, unless that request seems to hang, and ends those that nobody wants. */

export interface Waiter {
  /** A refresh in the background has none. */
  readonly signal: AbortSignal | undefined;
  /** In a service worker, which hears of no abort: whether the page has gone, or has said that it gave up. */
  readonly isGone?: (() => Promise<boolean>) | undefined;
  /** Cached data has answered it, and it waits only so that a late answer is stored. */
  hasGivenUp?: boolean;
}

interface Seat<Value> {
  readonly waiter: Waiter;
  resolve(value: Value): void;
  reject(error: unknown): void;
}

interface Flight<Value> {
  readonly controller: AbortController;
  readonly startedAt: number;
  /** Milliseconds after which it is overdue. */
  readonly patience: number;
  readonly seats: Set<Seat<Value>>;
}

const MAX_PATIENCE_MS = 10_000;
const LOOK_MS = 2000;
/** How long a request goes on once its callers are gone, in case a reloaded page asks again. */
const ORPHAN_MS = 4000;
/** How long one goes on whose answer would only be stored. */
const BACKGROUND_MS = 20_000;

/** Milliseconds for which this caller lets a request go on without anyone waiting. */
async function graceOf({ signal, isGone, hasGivenUp }: Waiter): Promise<number> {
  if (!signal || hasGivenUp) return BACKGROUND_MS;
  return (await isGone?.().catch(() => false)) ? ORPHAN_MS : Infinity;
}

/** A browser has six connections to an origin, and hung requests must leave some for a mutation. Returns its undo. */
function whenUnattended<Value>({ seats }: Flight<Value>, abandon: () => void): () => void {
  let unattended = 0;
  const timer = setInterval(async () => {
    const { size } = seats;
    const grace = Math.max(...(await Promise.all(Array.from(seats, ({ waiter }) => graceOf(waiter)))));
    unattended = grace === Infinity || seats.size > size ? 0 : unattended + LOOK_MS;
    if (unattended > 0 && unattended >= grace) abandon();
  }, LOOK_MS);
  return () => clearInterval(timer);
}

export class Flights {
  /** By key, oldest first. */
  readonly #flights = new Map<string, Flight<unknown>[]>();
  readonly #now: () => number;
  readonly #patience: number;
  readonly #savesConnections: boolean;

  /** `savesConnections` ends the requests that nobody has waited on for a while. */
  constructor(now = () => Date.now(), patience = MAX_PATIENCE_MS, savesConnections = false) {
    this.#savesConnections = savesConnections;
    this.#now = now;
    this.#patience = patience;
  }

  /** A request is aborted once all who wait for it have aborted, or a later one has succeeded and answered them. */
  join<Value>(
    key: string,
    waiter: Waiter,
    start: (signal: AbortSignal) => Promise<Value>,
    isSuccess: (value: Value) => boolean,
  ): { result: Promise<Value>; isLeader: boolean } {
    const { signal } = waiter;
    signal?.throwIfAborted();
    const flights = (this.#flights.get(key) ?? []) as Flight<Value>[];
    this.#flights.set(key, flights);
    const end = (flight: Flight<Value>) => {
      if (flights.includes(flight)) flights.splice(flights.indexOf(flight), 1);
      if (flights.length === 0 && this.#flights.get(key) === flights) this.#flights.delete(key);
    };
    const abort = (flight: Flight<Value>, heir?: Flight<Value>) => {
      end(flight);
      for (const seat of flight.seats) heir?.seats.add(seat);
      flight.seats.clear();
      try {
        flight.controller.abort();
      } catch {
        // At the edge, only the request that made a controller may use it.
      }
    };

    const latest = flights.at(-1);
    const flight = latest && this.#isJoinable(latest) ? latest : this.#after(latest);
    if (flight !== latest) {
      // Hung requests would use up the browser's connections. The oldest stays, since it may only be slow.
      if (flights[1]) abort(flights[1], flight);
      flights.push(flight);
      const abandon = () => {
        for (const seat of flight.seats) seat.reject(new DOMException('Nobody waits for it.', 'AbortError'));
        abort(flight);
      };
      const stopLooking = this.#savesConnections ? whenUnattended(flight, abandon) : undefined;
      flight.controller.signal.onabort = stopLooking ?? null;
      start(flight.controller.signal).then(
        (value) => {
          stopLooking?.();
          const [oldest] = flights;
          if (oldest && flights.indexOf(flight) > 0 && isSuccess(value)) abort(oldest, flight);
          end(flight);
          for (const seat of flight.seats) seat.resolve(value);
        },
        (error) => {
          stopLooking?.();
          end(flight);
          for (const seat of flight.seats) seat.reject(error);
        },
      );
    }

    let leave = () => {};
    const result = new Promise<Value>((resolve, reject) => {
      const seat = { waiter, resolve, reject };
      flight.seats.add(seat);
      leave = () => {
        reject(signal?.reason);
        for (const each of [...flights]) if (each.seats.delete(seat) && each.seats.size === 0) abort(each);
      };
      signal?.addEventListener('abort', leave);
    }).finally(() => signal?.removeEventListener('abort', leave));
    return { result, isLeader: flight !== latest };
  }

  /** No later query joins one that is under way now. */
  close(): void {
    this.#flights.clear();
  }

  #isJoinable<Value>({ startedAt, patience, seats }: Flight<Value>): boolean {
    return (
      Math.abs(this.#now() - startedAt) < patience && [...seats].some(({ waiter }) => !waiter.hasGivenUp)
    );
  }

  #after<Value>(overdue: Flight<Value> | undefined): Flight<Value> {
    const patience = overdue ? Math.min(2 * overdue.patience, MAX_PATIENCE_MS) : this.#patience;
    return { controller: new AbortController(), startedAt: this.#now(), patience, seats: new Set() };
  }
}
