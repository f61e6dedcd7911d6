/** Drawn in place of photographs. Each rocket has a colour of its own. */

import type { CSSProperties, ReactNode } from 'react';
import type { Launch } from '../operations.js';
import { Icon } from './icon.js';

const STARS = Array.from({ length: 46 }, (_, star) => ({
  cx: (star * 137.5) % 600,
  cy: (star * star * 7.3) % 190,
  r: 0.5 + (star % 3) * 0.35,
}));

function colourOf(seed: string) {
  const hue = [...seed].reduce((sum, letter) => (sum * 31 + letter.charCodeAt(0)) % 3600, 0) % 200;
  // From teal through blue and violet to red: the yellows make a muddy sky.
  return { '--hue': 180 + hue } as CSSProperties;
}

export function Patch({ launch }: { launch: Launch }) {
  return (
    <span className="patch" style={colourOf(launch.rocket.id)}>
      <Icon name="rocket" />
    </span>
  );
}

export function Sky({ seed, children }: { seed: string; children: ReactNode }) {
  return (
    <header className="sky" style={colourOf(seed)}>
      <svg viewBox="0 0 600 240" preserveAspectRatio="xMaxYMax slice" aria-hidden="true">
        {STARS.map((star) => (
          <circle key={star.cx} className="star" {...star} />
        ))}
        <circle className="air" cx="560" cy="640" r="462" />
        <circle className="planet" cx="560" cy="640" r="450" />
        <path className="trail" d="M440 206C444 150 470 108 506 78" />
        <g transform="translate(524 63) rotate(50)">
          <path className="flame" d="M-4 13h8l-4 15z" />
          <path className="hull" d="M0-24c5 5 7 11 7 17v10l6 8v5l-7-4H-6l-7 4v-5l6-8V-7c0-6 2-12 7-17z" />
          <circle className="planet" cy="-7" r="2.6" />
        </g>
      </svg>
      {children}
    </header>
  );
}
