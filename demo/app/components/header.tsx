/** The top bar, and the credit for the data. */

import type { ReactNode } from 'react';
import { Link, useRoute } from '../router.js';
import { Icon } from './icon.js';
import { LiveSeats } from './live-seats.js';

export function Header({ trips, children }: { trips: number; children: ReactNode }) {
  const { path } = useRoute();
  return (
    <header className="bar">
      <Link href="/" className="brand">
        <img src="/icon.svg" alt="" width={28} height={28} />
        <span>Downrange</span>
      </Link>
      <nav aria-label="Sections">
        <Link href="/" aria-current={path === '/' && 'page'}>
          <Icon name="rocket" /> Launches
        </Link>
        <Link href="/trips" aria-current={path === '/trips' && 'page'}>
          <Icon name="ticket" /> My trips {trips > 0 && <span className="count">{trips}</span>}
        </Link>
      </nav>
      <LiveSeats />
      {children}
    </header>
  );
}

export function Credit() {
  return (
    <footer className="credit">
      Launch data: Jonathan McDowell (planet4589.org), via The Economist and Dev Verma.{' '}
      <a href="https://creativecommons.org/licenses/by/4.0/">CC BY 4.0</a>. Modified.
    </footer>
  );
}
