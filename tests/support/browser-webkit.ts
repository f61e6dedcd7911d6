/** Drives WebKitGTK over WebDriver, on a virtual display. */

import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { type AddressInfo, createServer } from 'node:net';
import { vi } from 'vitest';
import { requireBrowser } from '../../scripts/browsers.js';
import type { Browser } from './browser-engines.js';

const PATIENCE_MS = 90_000;

export async function launchWebKit(): Promise<Browser> {
  const driver = await startDriver();
  const { sessionId } = await driver.send('POST', '/session', { capabilities: {} }).catch((error) => {
    driver.stop();
    throw error;
  });
  const send = (method: string, path: string, body?: object) =>
    driver.send(method, `/session/${sessionId}${path}`, body);
  await send('POST', '/timeouts', { script: PATIENCE_MS });
  const blankTab = await send('GET', '/window');

  // WebDriver has one current tab, so commands take turns: a script must not wait for a later command.
  let queue: Promise<unknown> = Promise.resolve();
  function sendTo(handle: string, method: string, path: string, body?: object) {
    const answer = queue.then(() => send('POST', '/window', { handle })).then(() => send(method, path, body));
    queue = answer.catch(() => {});
    return answer;
  }

  return {
    async open(url) {
      const { handle } = await sendTo(blankTab, 'POST', '/window/new', { type: 'tab' });
      await sendTo(handle, 'POST', '/url', { url });
      return {
        async evaluate(script, argument) {
          // As JSON text, because WebDriver itself turns undefined into null and reorders keys.
          const text = await sendTo(handle, 'POST', '/execute/sync', {
            script: `return (async () => JSON.stringify({
              value: await (${script})(JSON.parse(arguments[0]).argument) }))()`,
            args: [JSON.stringify({ argument })],
          });
          return JSON.parse(text).value;
        },
        reload: () => sendTo(handle, 'POST', '/refresh', {}),
        close: () => sendTo(handle, 'DELETE', '/window'),
      };
    },
    async close() {
      await send('DELETE', '').finally(driver.stop);
    },
  };
}

async function startDriver() {
  const port = await freePort();
  // In a process group of its own, so that the display, the driver and the browser stop together.
  const child = spawn('xvfb-run', ['-a', requireBrowser('webkit'), `--port=${port}`], {
    detached: true,
    stdio: 'ignore',
  });
  await once(child, 'spawn').catch((cause) => {
    throw new Error('WebKit needs xvfb-run on PATH (Debian: xvfb and xauth).', { cause });
  });
  function stop() {
    process.off('exit', stop);
    if (child.exitCode === null) process.kill(-child.pid, 'SIGTERM');
  }
  process.on('exit', stop);

  async function send(method: string, path: string, body?: object) {
    const response = await fetch(`http://127.0.0.1:${port}${path}`, { method, body: JSON.stringify(body) });
    const { value } = await response.json();
    if (!response.ok) throw new Error(`WebKit, ${method} ${path}: ${value.error}: ${value.message}`);
    return value;
  }
  await vi.waitFor(() => send('GET', '/status'), { timeout: PATIENCE_MS, interval: 100 });
  return { send, stop };
}

/** The driver cannot pick a port and report it. */
async function freePort() {
  const server = createServer().listen(0, '127.0.0.1');
  await once(server, 'listening');
  const { port } = server.address() as AddressInfo;
  await once(server.close(), 'close');
  return port;
}
