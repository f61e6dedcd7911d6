/** The launches on which the visitor holds a seat. */

import type { QueryResult } from 'gqlbox/react';
import type { Traveller } from '../operations.js';
import { Link } from '../router.js';
import { askToLogIn } from './account.js';
import { LaunchRows } from './launch-rows.js';
import { Empty, Failure, Loading, StaleNote } from './states.js';

interface Props {
  login: Omit<QueryResult<{ me: Traveller | null }, never>, 'fetchMore'>;
}

export function Trips({ login }: Props) {
  return (
    <section className="list">
      <header>
        <h1>My trips</h1>
        {login.data?.me && <small>Logged in as {login.data.me.id}</small>}
      </header>
      <Booked login={login} />
    </section>
  );
}

function Booked({ login }: Props) {
  if (login.loading) return <Loading what="your trips" rows={3} onRetry={login.refetch} />;
  if (!login.data) return <Failure what="your trips" result={login} />;
  const { me } = login.data;
  if (!me) {
    return (
      <Empty icon="ticket" title="Your trips will be here">
        <p>All you need is a call sign.</p>
        <button type="button" className="primary" onClick={askToLogIn}>
          Choose a call sign
        </button>
      </Empty>
    );
  }
  if (me.trips.length === 0) {
    return (
      <Empty icon="ticket" title="No trips yet">
        <p>
          <Link href="/">Pick a launch</Link> and book a seat.
        </p>
      </Empty>
    );
  }
  return (
    <div className="scroll">
      <StaleNote result={login} />
      <LaunchRows label="My trips" launches={me.trips} me={me} />
    </div>
  );
}
