/** The frame: header, a list, the open launch, and the panel. */

import { useQuery } from 'gqlbox/react';
import { useRef, useState } from 'react';
import { ME } from '../operations.js';
import { useCacheHitLog } from '../panel/answers.js';
import { Panel } from '../panel/panel.js';
import { useRoute } from '../router.js';
import { Account, LoginDialog, useDepartures } from './account.js';
import { Credit, Header } from './header.js';
import { Icon } from './icon.js';
import { LaunchDetail } from './launch-detail.js';
import { LaunchList } from './launch-list.js';
import { Notices } from './notices.js';
import { Queue } from './queue.js';
import { Trips } from './trips.js';
import { Welcome } from './welcome.js';

/** Where the panel has a column of its own, as in layout.css. */
const WIDE = '(min-width: 75rem)';

export function App() {
  const { path, launchId } = useRoute();
  const [showsPanel, setShowsPanel] = useState(() => matchMedia(WIDE).matches);
  const panelButton = useRef<HTMLButtonElement>(null);

  const login = useQuery(ME);
  useCacheHitLog('Me', login);
  const me = login.data?.me ?? undefined;
  const departures = useDepartures(me?.id);

  function closePanel() {
    setShowsPanel(false);
    panelButton.current?.focus();
  }

  return (
    <div className="app">
      <Header trips={me?.trips.length ?? 0}>
        <Account me={me} />
        <button
          type="button"
          ref={panelButton}
          aria-label="Cache panel"
          aria-expanded={showsPanel}
          onClick={() => setShowsPanel(!showsPanel)}
        >
          <Icon name="sliders" />
        </button>
      </Header>
      {showsPanel && <Panel onClose={closePanel} />}
      <main className={launchId && 'has-detail'}>
        <div className="list-pane">
          <LaunchList key={departures} me={me} isHidden={path === '/trips'} />
          {path === '/trips' && <Trips login={login} />}
          <Credit />
        </div>
        <div className="detail-pane">
          {launchId ? <LaunchDetail key={launchId} id={launchId} me={me} /> : <Welcome />}
        </div>
        <Queue />
      </main>
      <LoginDialog />
      <Notices />
    </div>
  );
}
