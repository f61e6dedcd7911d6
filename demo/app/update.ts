/** Notices a new release. A reload brings it, and this page's files stay cached until then. */

import { createState } from './state.js';

export const isOutdated = createState(false);

/** A new worker also follows a reload that has already brought its release, so this looks at the page's script. */
async function compareWithServer() {
  const page = await fetch('/index.html');
  isOutdated.set(page.ok && !(await page.text()).includes(new URL(import.meta.url).pathname));
}

// Offline, both checks just fail.
navigator.serviceWorker?.addEventListener('controllerchange', () => compareWithServer().catch(() => {}));
// An installed app may go for weeks without a page load.
document.addEventListener('visibilitychange', () => {
  if (!document.hidden) compareWithServer().catch(() => {});
});
