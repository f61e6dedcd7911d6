/** The panel: switches for the cache and the network, and where each answer came from. */

import { useId, useSyncExternalStore } from 'react';
import { LATENCIES } from '../../cookies.js';
import { client } from '../client.js';
import { Icon } from '../components/icon.js';
import { notify, report } from '../components/notices.js';
import { useRoute } from '../router.js';
import { useValue } from '../state.js';
import { answers, type Place } from './answers.js';
import { Choice } from './choice.js';
import { sellSeat, timePurge } from './sales.js';
import { changeConditions, conditions, fetchPolicy, POLICIES, policyNamed } from './settings.js';

const PLACES: Record<Place, string> = {
  cache: 'Cache',
  fallback: 'Fallback',
  edge: 'Edge',
  origin: 'Origin',
  nowhere: 'Failed',
};

async function inspect() {
  const { openInspector } = await import('gqlbox/devtools');
  openInspector(client);
}

function Switches() {
  const { latency, offline, route } = useValue(conditions);
  const policy = useValue(fetchPolicy) ?? 'none';
  const id = useId();
  return (
    <>
      <div className="field">
        <label htmlFor={id}>Fetch policy</label>
        <select id={id} value={policy} onChange={({ target }) => fetchPolicy.set(policyNamed(target.value))}>
          {Object.keys(POLICIES).map((name) => (
            <option key={name}>{name}</option>
          ))}
        </select>
        <small>{POLICIES[policy]}</small>
      </div>
      <Choice
        label="Latency"
        value={latency}
        options={LATENCIES.map((ms) => [ms, ms ? `${ms / 1000} s` : 'None'])}
        onChange={(latency) => changeConditions({ latency })}
      />
      <Choice
        label="Route"
        value={route}
        options={[
          ['direct', 'Direct'],
          ['edge', 'Edge'],
        ]}
        onChange={(route) => changeConditions({ route })}
      />
      <label className="switch">
        Offline
        <input
          type="checkbox"
          role="switch"
          checked={offline}
          aria-checked={offline}
          onChange={({ target }) => changeConditions({ offline: target.checked })}
        />
      </label>
    </>
  );
}

function Answers() {
  const log = useValue(answers);
  return (
    <section className="answers">
      <h3>Where answers came from</h3>
      <ol aria-label="Answers">
        {log.map(({ id, operation, place, note }) => (
          <li key={id}>
            <code>{operation}</code> <small>{note}</small>{' '}
            <span className={`tag ${place}`}>{PLACES[place]}</span>
          </li>
        ))}
      </ol>
    </section>
  );
}

function onNewWorker(listener: () => void) {
  navigator.serviceWorker?.addEventListener('controllerchange', listener);
  return () => navigator.serviceWorker?.removeEventListener('controllerchange', listener);
}

export function Panel({ onClose }: { onClose(): void }) {
  const worker = useSyncExternalStore(onNewWorker, () => navigator.serviceWorker?.controller);
  const { launchId } = useRoute();
  const { route } = useValue(conditions);
  return (
    <aside className="panel" aria-label="Cache panel" onKeyDown={({ key }) => key === 'Escape' && onClose()}>
      <header>
        <h2>Under the hood</h2>
        <button type="button" className="quiet" aria-label="Close the panel" onClick={onClose}>
          <Icon name="close" />
        </button>
      </header>
      <Switches />
      <div className="tools">
        <button type="button" onClick={() => inspect().catch(report)}>
          Inspector
        </button>
        <button type="button" onClick={() => client.store.clear().catch(report)}>
          Clear cache
        </button>
        {launchId && (
          <button type="button" onClick={() => sellSeat(launchId).catch(report)}>
            Sell a seat elsewhere
          </button>
        )}
        {launchId && route === 'edge' && (
          <button type="button" onClick={() => timePurge(launchId).then(notify, report)}>
            Time a purge
          </button>
        )}
      </div>
      {!worker && <p className="hint">This page has no service worker yet, so nothing is cached.</p>}
      <Answers />
    </aside>
  );
}
