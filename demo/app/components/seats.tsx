/** A launch's seats: as a tag in a list, and as the card where one is booked. */

import { type MouseEvent, useRef } from 'react';
import { useBooking, useSeat } from '../booking.js';
import { count } from '../format.js';
import type { Launch, Traveller } from '../operations.js';
import { askToLogIn } from './account.js';
import { Icon } from './icon.js';
import { report } from './notices.js';

const FEW_SEATS = 3;

interface Props {
  launch: Launch;
  me: Traveller | undefined;
}

function BookedTag({ isQueued }: { isQueued: boolean }) {
  return (
    <span className={`tag ${isQueued ? 'queued' : 'booked'}`}>
      <Icon name={isQueued ? 'clock' : 'check'} />
      {isQueued ? 'Queued' : 'Booked'}
    </span>
  );
}

export function SeatTag({ launch, me }: Props) {
  const { isBooked, isQueued } = useBooking(launch, me);
  const { seatsLeft } = launch;
  if (isBooked) return <BookedTag isQueued={isQueued} />;
  if (seatsLeft === 0) return <span className="tag">Sold out</span>;
  return (
    <span className={`seats-left ${seatsLeft <= FEW_SEATS ? 'few' : ''}`}>{count(seatsLeft, 'seat')}</span>
  );
}

export function SeatCard({ launch, me }: Props) {
  const { isBooked, isQueued, toggle } = useSeat(launch, me);
  const { seats, seatsLeft } = launch;
  const taken = seats - seatsLeft;
  const isSoldOut = seatsLeft === 0 && !isBooked;

  const isQueueing = useRef(false);

  async function act({ detail: clicks }: MouseEvent) {
    // By the second click of a double click, the button does the opposite.
    if (isSoldOut || clicks > 1 || isQueueing.current) return;
    if (!me) return askToLogIn();
    isQueueing.current = true;
    await toggle().catch(report);
    isQueueing.current = false;
  }

  function kindOf(seat: number) {
    if (seat >= taken) return 'free';
    return isBooked && seat === taken - 1 ? 'mine' : 'taken';
  }

  return (
    <section className="card seat-card" aria-label="Seats">
      <header aria-live="polite">
        <h3>
          {seatsLeft} of {seats} seats left
        </h3>
        {isBooked && <BookedTag isQueued={isQueued} />}
      </header>
      <div className="seat-map">
        {[...Array(seats).keys()].map((seat) => (
          <span key={seat} className={kindOf(seat)} />
        ))}
      </div>
      {/* One button throughout, never disabled outright, so that it keeps the focus. */}
      <button type="button" className={isBooked ? '' : 'primary'} aria-disabled={isSoldOut} onClick={act}>
        {isBooked ? 'Cancel my seat' : isSoldOut ? 'Sold out' : me ? 'Book a seat' : 'Log in to book'}
      </button>
    </section>
  );
}
