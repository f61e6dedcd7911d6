/** Who holds which seat. The seats are made up, and bookings last until the server stops. */

import { createHash } from 'node:crypto';
import { GraphQLError } from 'graphql';
import type { Launch } from './launches.js';

export const SEATS = 12;

/** From none to all of them, and the same on every run. */
const openingSeats = ({ id }: Launch) => createHash('sha256').update(id).digest().readUInt8(6) % (SEATS + 1);

/** A change is complete once `onChange` has resolved. */
export function createBoxOffice(onChange: (launch: Launch) => Promise<void>) {
  const remaining = new Map<Launch, number>();
  const trips = new Map<string, Set<Launch>>();

  const seatsLeft = (launch: Launch) => remaining.get(launch) ?? openingSeats(launch);

  function take(launch: Launch) {
    if (seatsLeft(launch) === 0) throw new GraphQLError(`${launch.mission} is sold out.`);
    remaining.set(launch, seatsLeft(launch) - 1);
  }

  return {
    seatsLeft,
    tripsOf: (callSign: string) => [...(trips.get(callSign) ?? [])],

    async book(callSign: string, launch: Launch) {
      const booked = trips.get(callSign) ?? new Set();
      if (booked.has(launch)) return launch;
      take(launch);
      trips.set(callSign, booked.add(launch));
      await onChange(launch);
      return launch;
    },

    async cancel(callSign: string, launch: Launch) {
      if (!trips.get(callSign)?.delete(launch)) return launch;
      remaining.set(launch, seatsLeft(launch) + 1);
      await onChange(launch);
      return launch;
    },

    /** A sale to no one in particular. */
    async sell(launch: Launch) {
      take(launch);
      await onChange(launch);
    },
  };
}
