/** Booking and cancelling go through the outbox: shown at once, kept on disk, and sent when they can be. */

import type { OutboxEntry } from 'gqlbox/client';
import { outbox } from './client.js';
import { BOOK_SEAT, CANCEL_SEAT, type Launch, type Seats, type Traveller } from './operations.js';
import { createState } from './state.js';

/** The current user's changes that the server has yet to accept. */
export const queue = createState<OutboxEntry[]>([]);
outbox.watch(queue.set);

export const isBooking = (entry: OutboxEntry) => entry.query === BOOK_SEAT;

const tripsOf = ({ id }: Traveller) => ({ key: { __typename: 'Traveller', id }, field: 'trips' });

const guess = ({ id, seatsLeft }: Launch, change: number): Seats => ({
  __typename: 'Launch',
  id,
  seatsLeft: seatsLeft + change,
});

export function bookSeat(traveller: Traveller, launch: Launch) {
  return outbox.mutate(BOOK_SEAT, {
    variables: { launchId: launch.id },
    optimistic: { bookSeat: guess(launch, -1) },
    updates: [{ add: 'bookSeat', to: tripsOf(traveller) }],
  });
}

export function cancelSeat(traveller: Traveller, launch: Launch) {
  return outbox.mutate(CANCEL_SEAT, {
    variables: { launchId: launch.id },
    optimistic: { cancelSeat: guess(launch, +1) },
    updates: [{ remove: 'cancelSeat', from: tripsOf(traveller) }],
  });
}
