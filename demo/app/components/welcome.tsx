/** Fills the detail's place on a wide screen until a launch is opened. */

import { Sky } from './artwork.js';

const THINGS_TO_TRY = {
  'Open a launch': 'The list already brought its data, so it opens at once. The server is asked behind it.',
  'Log in, go offline, and book':
    'The seat is yours at once. The booking waits in a queue, even across a reload.',
  'Open a second tab': 'Both share one cache, so each shows what the other loads or books.',
};

export function Welcome() {
  return (
    <div className="detail">
      <Sky seed="welcome">
        <p>A demo of gqlbox</p>
        <h2>Book a seat to orbit</h2>
      </Sky>
      <ol className="card steps" aria-label="Things to try">
        {Object.entries(THINGS_TO_TRY).map(([title, text]) => (
          <li key={title}>
            <strong>{title}</strong>
            <p>{text}</p>
          </li>
        ))}
      </ol>
      <small>The launches are real, and long past. The seats are made up.</small>
    </div>
  );
}
