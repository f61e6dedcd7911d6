/** Booking and cancelling work offline: each is shown at once, kept on disk, and sent when it can be. */

import type { OutboxEntry } from 'gqlbox/client';
import { useMutation, useOutbox } from 'gqlbox/react';
import { BOOK_SEAT, CANCEL_SEAT, type Launch, type Seats, type Traveller } from './operations.js';

export const isBooking = (entry: OutboxEntry) => entry.query === BOOK_SEAT;

const withSeats = ({ id, seatsLeft }: Launch, change: number): Seats => ({
  __typename: 'Launch',
  id,
  seatsLeft: seatsLeft + change,
});

/** `me.trips` already shows what is queued. The outbox tells whether the server has yet to accept it. */
export function useBooking(launch: Launch, me: Traveller | undefined) {
  const entry = useOutbox().entries.findLast(({ variables }) => variables.launchId === launch.id);
  const isBooked = me?.trips.some(({ id }) => id === launch.id) ?? false;
  return { entry, isBooked, isQueued: isBooked && !!entry && entry.status !== 'failed' };
}

/** `toggle` books the seat, or cancels it if it is booked. */
export function useSeat(launch: Launch, me: Traveller | undefined) {
  const { entry, isBooked, isQueued } = useBooking(launch, me);
  const outbox = useOutbox();
  const options = { variables: { launchId: launch.id }, offline: true };
  const [book, booking] = useMutation(BOOK_SEAT, options);
  const [cancel] = useMutation(CANCEL_SEAT, options);

  async function toggle() {
    // The new decision replaces the last, which must not be sent, or offered again, after it.
    if (entry) await outbox.cancel(entry.id).catch(unlessDone);
    // The `updates` are only here so that the trip comes and goes at once, offline too.
    const trips = { key: { __typename: 'Traveller', id: me?.id }, field: 'trips' };
    const { error } = isBooked
      ? await cancel({
          optimistic: { cancelSeat: withSeats(launch, +1) },
          updates: [{ remove: 'cancelSeat', from: trips }],
        })
      : await book({
          optimistic: { bookSeat: withSeats(launch, -1) },
          updates: [{ add: 'bookSeat', to: trips }],
        });
    if (error) throw error;
  }

  // The optimistic trip may show a moment before its entry does.
  return { isBooked, isQueued: isQueued || booking.loading || !!booking.queued, toggle };
}

function unlessDone(error: { code?: string }) {
  if (error.code !== 'outbox-unknown-entry') throw error;
}
