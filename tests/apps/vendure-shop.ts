/** Runs the Vendure app's server, asks it for the truth, and drives the app as a person would. */

import { fork } from 'node:child_process';
import { once } from 'node:events';
import { expect, onTestFinished } from 'vitest';
import { TOOL_ENV } from '../package/packing.js';
import { launchChromium } from '../support/browser.js';
import { startProxy } from '../support/proxy.js';

const PASSWORD = crypto.randomUUID();
const NAMES = 'Ash Beech Birch Cedar Elm Fir Hazel Larch Maple Oak Pine Yew'.split(' ');
const CUSTOMER_RIGHTS = 'CreateCustomer ReadCustomer UpdateCustomer DeleteCustomer';

export type Shop = Awaited<ReturnType<typeof startShop>>;

/** `owner` and `sales` may manage customers, and `stock` may not see them. */
export async function startShop(folder: string) {
  const server = fork('server.js', {
    cwd: folder,
    execArgv: [],
    env: { ...TOOL_ENV, AUDITOR_PASSWORD: PASSWORD },
  });
  const exited = once(server, 'exit');
  const [port] = await Promise.race([
    once(server, 'message'),
    exited.then(() => Promise.reject(new Error('Vendure did not start.'))),
  ]);
  const url = `http://127.0.0.1:${port}`;

  const post = (cookie: string, query: string, variables = {}) =>
    fetch(`${url}/admin-api`, {
      method: 'POST',
      headers: { 'content-type': 'application/json', cookie },
      body: JSON.stringify({ query, variables }),
    });
  const login = await post(
    '',
    `mutation { login(username: "auditor", password: "${PASSWORD}") { __typename } }`,
  );
  const cookie = login.headers
    .getSetCookie()
    .map((each) => each.split(';')[0])
    .join('; ');
  async function ask(query: string, variables?: object) {
    const { data, errors } = await (await post(cookie, query, variables)).json();
    expect(errors).toBeUndefined();
    return data;
  }

  for (const [name, rights] of Object.entries({
    owner: CUSTOMER_RIGHTS,
    sales: CUSTOMER_RIGHTS,
    stock: 'ReadCatalog',
  })) {
    const { createRole } = await ask(
      `mutation { createRole(input: { code: "${name}", description: "", permissions: [${rights}] }) { id } }`,
    );
    const input = {
      firstName: name,
      lastName: name,
      emailAddress: name,
      password: PASSWORD,
      roleIds: [createRole.id],
    };
    await ask('mutation ($input: CreateAdministratorInput!) { createAdministrator(input: $input) { id } }', {
      input,
    });
  }

  const customers = async () =>
    (await ask('{ customers(options: { sort: { lastName: ASC } }) { items { id lastName emailAddress } } }'))
      .customers.items;
  const add = (lastName: string) =>
    ask('mutation ($input: CreateCustomerInput!) { createCustomer(input: $input) { __typename } }', {
      input: { firstName: 'Test', lastName, emailAddress: `${lastName.toLowerCase()}@example.com` },
    });

  return {
    url,
    customers,
    add,
    async reset() {
      for (const { id } of await customers()) await ask(`mutation { deleteCustomer(id: ${id}) { result } }`);
      for (const name of NAMES) await add(name);
    },
    /** Ends the session behind these cookies, out of the browser's sight. */
    expire: (cookies: { name: string; value: string }[]) =>
      post(
        cookies.map(({ name, value }) => `${name}=${value}`).join('; '),
        'mutation { logout { success } }',
      ),
    async stop() {
      server.kill('SIGKILL');
      await exited;
    },
  };
}

/** Runs in the page. It keeps the text of every frame, through reloads. */
function recordFrames() {
  new MutationObserver(() => document.body && recordFrame(document.body.textContent)).observe(document, {
    subtree: true,
    childList: true,
    characterData: true,
  });
}

/** Runs in the page. */
function readScreen() {
  const texts = (selector: string) =>
    Array.from(document.querySelectorAll(selector), (node) => node.textContent);
  return {
    user: texts('h1')[0],
    count: texts('h2')[0],
    rows: texts('li button:first-child'),
    pages: texts('nav button').length,
    alerts: texts('[role=alert]'),
    unsent: Array.from(document.querySelectorAll('aside'), ({ dataset }) => dataset.status),
    editing: Array.from(document.querySelectorAll('[name=Save] input'), ({ value }) => value),
    isLoggedOut: texts('[name="Log in"]').length > 0,
  };
}

/** A new browser profile, with a network of its own. */
export async function openProfile(shop: Shop) {
  const network = await startProxy(shop.url, /^\/admin-api/);
  const browser = await launchChromium();
  onTestFinished(network.close);
  onTestFinished(browser.close);
  const frames: string[] = [];
  const crashes: string[] = [];
  onTestFinished(() => expect(crashes).toEqual([]));

  async function prepare() {
    await browser.context.exposeFunction('recordFrame', (text) => frames.push(text));
    await browser.context.addInitScript(recordFrames);
  }

  async function openTab() {
    const page = await browser.open(network.url);
    page.on('pageerror', (error) => crashes.push(error.message));
    let view = { search: '', page: 1, editing: undefined };
    const click = (name: string) => page.getByRole('button', { name, exact: true }).click();
    async function submit(action: string, fields: Record<string, string>) {
      for (const [name, value] of Object.entries(fields))
        await page.fill(`[name="${action}"] [name=${name}]`, value);
      await click(action);
    }
    const screen = () => page.evaluate(readScreen);

    /** What the screen should be, by the server's data of this moment. */
    async function truthFor(user: string) {
      const all = await shop.customers();
      const found = all
        .map(({ lastName }) => lastName)
        .filter((name) => name.toLowerCase().includes(view.search));
      const edited = all.find(({ id }) => id === view.editing);
      return {
        user,
        count: `${all.length} customers`,
        rows: found.slice((view.page - 1) * 5, view.page * 5),
        pages: Math.ceil(found.length / 5),
        alerts: [],
        unsent: [],
        editing: edited ? [edited.lastName, edited.emailAddress] : [],
        isLoggedOut: false,
      };
    }
    const startAfresh = () => {
      view = { search: '', page: 1, editing: undefined };
    };

    return {
      page,
      click,
      shows: (part: object) => expect.poll(screen).toMatchObject(part),
      async showsTheTruth(user: string) {
        let truth: object;
        await expect
          .poll(async () => {
            truth = await truthFor(user);
            const shown = await screen();
            return JSON.stringify(shown) === JSON.stringify(truth) || JSON.stringify({ shown, truth });
          })
          .toBe(true);
      },
      logIn: (username: string) => submit('Log in', { username, password: PASSWORD }).then(startAfresh),
      reload: () => page.reload().then(startAfresh),
      async search(search: string) {
        await page.fill('[type=search]', search);
        Object.assign(view, { search, page: 1 });
      },
      async turnTo(number: number) {
        await click(`${number}`);
        view.page = number;
      },
      add: (lastName: string) =>
        submit('Add', { firstName: 'Test', lastName, emailAddress: `${lastName.toLowerCase()}@example.com` }),
      remove: (name: string) => page.locator('li', { hasText: name }).getByText('Delete').click(),
      async edit(name: string) {
        await click(name);
        await expect.poll(async () => (await screen()).editing[0]).toBe(name);
        view.editing = (await shop.customers()).find(({ lastName }) => lastName === name)?.id;
      },
      save: (fields: Record<string, string>) => submit('Save', fields),
      async hasStored(query: string, variables?: object) {
        const headers = { 'content-type': 'application/json', 'graphql-fetch-policy': 'cache-only' };
        const init = { method: 'POST', headers, body: JSON.stringify({ query, variables }) };
        await expect
          .poll(() => page.evaluate(async (init) => (await fetch('/admin-api', init)).ok, init))
          .toBe(true);
      },
      /** As when the person comes back to this tab. Playwright keeps every tab visible. */
      comeBack: () =>
        page.evaluate(() => document.dispatchEvent(new Event('visibilitychange', { bubbles: true }))),
    };
  }

  await prepare();
  return {
    browser,
    network,
    frames,
    openTab,
    restart: () => browser.restart().then(prepare),
    expireLogin: async () => shop.expire(await browser.context.cookies()),
  };
}
