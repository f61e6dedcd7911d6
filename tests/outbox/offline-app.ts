/** The notes app of the outbox's tests, behind a proxy that plays a bad network. */

import { onTestFinished } from 'vitest';
import { startProxy } from '../support/proxy.js';
import { startNotes } from './outbox-app.js';

export async function startBehindProxy() {
  const app = await startNotes();
  const proxy = await startProxy(app.origin.url);
  onTestFinished(proxy.close);
  return { ...app, proxy };
}

export async function reload(tab) {
  await tab.reload();
  await tab.evaluate(() => ready.then(() => void show()));
}
