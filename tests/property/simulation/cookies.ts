/** Plays a history in which the cookie changes in the worker's sight and out of it, and holds all to promise 7. */

import { changeUser } from '../../../client/index.js';
import { EVERYONE } from '../../../core/wire/index.js';
import { cookieBrowser, LETTERS, LOG_IN, ME, POST, textOf } from '../../support/cookie-browser.js';
import { Random } from './random.js';

const STEPS = 24;
const DOCUMENTS = [LETTERS, '{ parcels { id } }', '{ letters(after: 1) { id } }'];
const POLICIES = [undefined, undefined, 'cache-first', 'cache-and-network'];
/** `found` apps ask for their user themselves, and `scope` apps name it and report their logins. */
const APPS = ['query', 'query', 'found', 'unnamed', 'scope'] as const;

/** `options` are the worker's, over the app's own. It throws the story of a broken promise. */
export async function playCookies(seed: number, counts: Record<string, number>, options = {}): Promise<void> {
  const random = new Random(seed);
  const pick = <Item>(items: readonly Item[]) => items[random.below(items.length)];
  const app = pick(APPS);
  const browser = cookieBrowser({ user: app === 'query' ? ME : undefined, ...options });
  const { origin, navigator, until, wait } = browser;
  const story = [`seed ${seed}, a ${app} app`];
  const faults: string[] = [];
  const count = (name: string) => Object.assign(counts, { [name]: (counts[name] ?? 0) + 1 });

  /** Everyone who has had the cookie, in order. */
  const holders = ['ida'];
  let lastSeen = 0;
  const tabs = [];
  const isUp = () => navigator.onLine && !origin.isDown;

  function handOver(name: string, isSeen: boolean) {
    origin.cookie = name === 'anyone' ? null : name;
    holders.push(name);
    if (isSeen) lastSeen = holders.length - 1;
    count(isSeen ? 'changes in sight' : 'changes out of sight');
    story.push(`  the cookie is ${name}'s`);
  }
  /** No answer can show that someone came and went in between, so a change out of sight never leads back. */
  const stranger = () => (holders.includes('anyone') || random.oneIn(2) ? `u${holders.length}` : 'anyone');
  const anyUser = () => (lastSeen < holders.length - 1 ? `u${holders.length}` : pick(['ida', 'max']));

  /** Judges the results of a call that begins now. */
  function judgeFor(tab) {
    const seen = lastSeen;
    return ({ data, source }) => {
      // The one case beyond any worker: a change out of its sight, while the origin cannot be reached.
      const allowed = holders.slice(tab.wasCutOff ? seen : Math.max(seen, tab.loadedUnder));
      const owners = data ? [...textOf(data).matchAll(/(?:to|for) (\w+)/g)] : [];
      for (const [text, owner] of owners)
        if (!allowed.includes(owner)) faults.push(`"${text}" is shown, from the ${source}.`);
      if (data) count(source === 'network' ? 'fetched results' : 'cached results');
    };
  }

  async function load(hops = ['GET /'], name?: string) {
    if (tabs.length > 2 || (tabs[0] && random.oneIn(2))) tabs.shift().close();
    const tab = await browser.load({ hops, meanwhile: () => name && handOver(name, true) });
    tabs.push(Object.assign(tab, { loadedUnder: holders.length - 1, wasCutOff: !isUp(), screens: [] }));
    if (app === 'scope' && isUp()) await until(tab.client.setScope(origin.cookie ?? undefined));
    if (app === 'found') await tab.ask(ME);
  }

  async function logIn(tab, name: string, send: () => Promise<unknown>) {
    const run = async () => {
      await send();
      handOver(name, true);
      return origin.cookie ?? undefined;
    };
    if (app === 'scope') await until(changeUser(tab.client, run));
    else await until(run());
  }

  const online = {
    'log in by a mutation': (tab, name = anyUser()) =>
      logIn(tab, name, () => tab.client.mutate(LOG_IN, { variables: { name } })),
    'log out by a mutation': (tab) => logIn(tab, 'anyone', () => tab.client.mutate('mutation { logOut }')),
    'log in by fetch': (tab) => logIn(tab, anyUser(), async () => void tab.fetch('POST /login')),
    'log in by a form': () => load(['POST /signin', 'GET /'], anyUser()),
    'log in by a redirect': () => load(['GET /magic', 'GET /'], stranger()),
    'post a note': (tab) => tab.fetch('POST /api/notes'),
  };
  const always = {
    load: () => load(),
    async query(tab) {
      const judge = judgeFor(tab);
      judge(
        await until(tab.client.query(pick(DOCUMENTS), { fetchPolicy: pick([...POLICIES, 'cache-only']) })),
      );
    },
    peek: (tab) => judgeFor(tab)(tab.client.peek(pick(DOCUMENTS)) ?? {}),
    watch(tab) {
      const [judge, fetchPolicy] = [judgeFor(tab), pick(POLICIES)];
      tab.screens.push({ fetchPolicy, watch: tab.client.watch(pick(DOCUMENTS), { fetchPolicy }, judge) });
    },
    async queue(tab) {
      const { name } = await tab.send('user');
      if (name && name !== EVERYONE)
        await until(tab.outbox.mutate(POST, { variables: { text: name } }).catch(() => {}));
    },
    // An app that names its user must report every change.
    'change out of sight': () => app !== 'scope' && handOver(stranger(), false),
    'cut or mend the origin': () => Object.assign(origin, { isDown: !origin.isDown }),
    'go offline or online': () => Object.assign(navigator, { onLine: !navigator.onLine }),
    'slow the origin': () => Object.assign(origin, { latency: pick([0, 500]) }),
    'restart the worker': () => browser.restartWorker(),
    show: (tab) => tab.send('shown'),
    wait: () => wait(pick([1000, 11_000])),
  };
  const often = ['query', 'query', 'query', 'watch', 'load', 'queue'];

  try {
    await load();
    for (let step = 0; step < STEPS && faults.length === 0; step++) {
      const name = pick([...often, ...Object.keys(always), ...(isUp() ? Object.keys(online) : [])]);
      const tab = pick(tabs);
      story.push(`${name} (tab ${tabs.indexOf(tab)})`);
      await (always[name] ?? online[name])(tab);
      for (const each of tabs) each.wasCutOff ||= !isUp();
      await wait(pick([0, 0, 250]));
    }
    [origin.isDown, navigator.onLine] = [false, true];
    await wait(5000);
    for (const entry of origin.posted) {
      count('entries sent');
      if (!/^(\w+) by \1$/.test(entry)) faults.push(`An entry of ${entry} was sent.`);
    }
  } finally {
    await browser.close();
  }
  if (faults[0]) throw new Error([faults[0], ...story].join('\n'));
}
