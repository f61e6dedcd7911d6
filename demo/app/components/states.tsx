/** What stands in for data: while it loads, when there is none, and when it failed. */

import type { QueryResult } from 'gqlbox/react';
import { Component, type ReactNode, useEffect, useState } from 'react';
import { explain } from '../format.js';
import { Icon, type IconName } from './icon.js';

const PATIENCE_MS = 4000;

/** True once a wait has lasted long enough to need a word. */
function useIsSlow(isWaiting: boolean): boolean {
  const [isSlow, setSlow] = useState(false);
  useEffect(() => {
    if (!isWaiting) return;
    const timer = setTimeout(setSlow, PATIENCE_MS, true);
    return () => {
      clearTimeout(timer);
      setSlow(false);
    };
  }, [isWaiting]);
  return isSlow;
}

export function Loading({ what, rows, onRetry }: { what: string; rows: number; onRetry?: () => void }) {
  if (useIsSlow(true)) {
    return (
      <div role="alert">
        <Empty icon="clock" title={`Still waiting for ${what}`}>
          <p>The server is not answering.</p>
          {onRetry && (
            <button type="button" onClick={() => onRetry()}>
              Try again
            </button>
          )}
        </Empty>
      </div>
    );
  }
  return (
    <div className="skeleton" role="progressbar" aria-label={`Loading ${what}`}>
      {[...Array(rows).keys()].map((row) => (
        <div key={row} />
      ))}
    </div>
  );
}

/** Data that is being checked needs no note, unless the server is slow about it. */
export function StaleNote({ result }: { result: { stale: boolean; isFetching: boolean } }) {
  const isSlow = useIsSlow(result.isFetching);
  const isShown = result.isFetching ? isSlow : result.stale;
  return isShown ? <p className="stale-note">This may be out of date.</p> : null;
}

export function Empty({ icon, title, children }: { icon: IconName; title: string; children: ReactNode }) {
  return (
    <div className="empty">
      <Icon name={icon} />
      <h2>{title}</h2>
      {children}
    </div>
  );
}

export function Failure({
  what,
  result,
}: {
  what: string;
  result: Omit<QueryResult<unknown, never>, 'fetchMore'>;
}) {
  return (
    <div role="alert">
      <Empty icon="warning" title={`Could not load ${what}`}>
        <p>{explain(result.error)}</p>
        <button type="button" onClick={() => result.refetch()}>
          Try again
        </button>
      </Empty>
    </div>
  );
}

interface BoundaryProps {
  fallback: (reset: () => void) => ReactNode;
  children: ReactNode;
}

export class ErrorBoundary extends Component<BoundaryProps> {
  override state = { hasFailed: false };
  static getDerivedStateFromError = () => ({ hasFailed: true });
  readonly #reset = () => this.setState({ hasFailed: false });

  override render() {
    return this.state.hasFailed ? this.props.fallback(this.#reset) : this.props.children;
  }
}
