/** The outbox on screen: what is waiting to be sent, and what the server refused. */

import type { OutboxEntry } from 'gqlbox/client';
import { useFragment, useOutbox } from 'gqlbox/react';
import { isBooking } from '../booking.js';
import { count } from '../format.js';
import { MISSION } from '../operations.js';
import { useOnline } from '../panel/settings.js';
import { askToLogIn } from './account.js';
import { Icon } from './icon.js';
import { notify, report } from './notices.js';

export function Queue() {
  const { entries } = useOutbox();
  if (entries.length === 0) return null;
  return (
    <section className="queue" aria-label="Queue" aria-live="polite">
      <h2>{count(entries.length, 'change')} not yet confirmed</h2>
      <ol>
        {entries.map((entry) => (
          <Entry key={entry.id} entry={entry} />
        ))}
      </ol>
    </section>
  );
}

function Entry({ entry }: { entry: OutboxEntry }) {
  const { id, status, error, variables, attempts } = entry;
  const { retry, cancel } = useOutbox();
  const { data } = useFragment(MISSION, { key: { __typename: 'Launch', id: variables.launchId } });
  const isOnline = useOnline();
  const isStuck = status === 'failed' || status === 'paused';
  const isUnconfirmed = error?.code === 'UNCONFIRMED';
  const isRefused = status === 'failed' && !isUnconfirmed;
  const title = `${isBooking(entry) ? 'Book' : 'Cancel'} ${data?.mission ?? variables.launchId}`;

  function progress() {
    if (status === 'paused') return 'Your login has expired.';
    if (isUnconfirmed) return 'No answer came, so it may have gone through. Discard does not undo that.';
    if (isRefused) return error?.message;
    if (!isOnline) return 'Waiting for the network';
    return error && status === 'queued' ? 'No answer yet. Trying again soon' : 'Sending…';
  }

  async function discard() {
    await cancel(id);
    if (attempts > 0 && !isRefused)
      notify('Discarded. If the server got it, it stands, and My trips will show that.');
  }

  return (
    <li className={isStuck ? 'stuck' : ''}>
      <Icon name={isStuck ? 'warning' : 'clock'} />
      <span className="summary">
        <strong>{title}</strong>
        <small>{progress()}</small>
      </span>
      {status === 'paused' && (
        <button type="button" className="primary" onClick={askToLogIn}>
          Log in again
        </button>
      )}
      {status === 'failed' && (
        <button type="button" aria-label={`Retry: ${title}`} onClick={() => retry(id).catch(report)}>
          Retry
        </button>
      )}
      {status !== 'sending' && (
        <button type="button" aria-label={`Discard: ${title}`} onClick={() => discard().catch(report)}>
          Discard
        </button>
      )}
    </li>
  );
}
