/** The custom element: its tabs, and keeping the open one current. */

import type { Client } from '../client/index.js';
import { button, type Child, element } from './dom.js';
import { recordsView } from './records.js';
import { Source } from './source.js';
import { STYLES } from './styles.js';
import { type Act, outboxView, requestsView, storageView, type View, watchesView } from './views.js';

const VIEWS = {
  Requests: requestsView,
  Records: recordsView,
  Watches: watchesView,
  Outbox: outboxView,
  Storage: storageView,
};
/** A burst of notices is rendered once. */
const SETTLE_MS = 100;
/** Watches start and stop without a notice, and a restarted worker must be asked for its events again. */
const POLL_MS = 2000;

/** Importing this module on a server must not throw. */
const Base = globalThis.HTMLElement ?? class {};

export class Inspector extends Base {
  readonly #root = this.attachShadow({ mode: 'open' });
  readonly #toolbar = element('div');
  readonly #content = element('div', { className: 'content', tabIndex: 0 });
  readonly #failure = element('p', { className: 'failure', role: 'alert' });
  #source: Source | undefined;
  #view: View | undefined;
  #stop: (() => void) | undefined;
  #renders = 0;
  /** The markup last rendered. If nothing has changed, what the user opened or selected stays. */
  #shown = '';

  get client(): Client | undefined {
    return this.#source?.client;
  }

  set client(client: Client | undefined) {
    this.#source = client && new Source(client);
    if (this.isConnected) this.connectedCallback();
  }

  connectedCallback(): void {
    this.disconnectedCallback();
    const source = this.#source;
    if (!source) return;
    const act: Act = (action) => void this.#render(action);
    const tabs = Object.entries(VIEWS).map(([name, make]) => {
      const view = make(source, act);
      const tab = button(name, () => {
        for (const other of tabs) other.ariaPressed = String(other === tab);
        this.#view = view;
        this.#toolbar.replaceChildren(view.toolbar ?? '');
        void this.#render();
      });
      return tab;
    });
    const close = button('Close', () => this.remove(), 'close');
    const header = element('header', {}, element('h2', {}, 'gqlbox'), ...tabs, close);
    // A constructed sheet is allowed by a Content-Security-Policy that forbids inline styles.
    const sheet = new CSSStyleSheet();
    sheet.replaceSync(STYLES);
    this.#root.adoptedStyleSheets = [sheet];
    this.#root.replaceChildren(
      element(
        'aside',
        { ariaLabel: 'gqlbox inspector' },
        header,
        this.#failure,
        this.#toolbar,
        this.#content,
      ),
    );
    tabs[0]?.click();

    let settling: ReturnType<typeof setTimeout> | undefined;
    const unlisten = source.listen(() => {
      settling ??= setTimeout(() => {
        settling = undefined;
        void this.#render();
      }, SETTLE_MS);
    });
    const polling = setInterval(() => this.#view?.isPolled && this.#render(), POLL_MS);
    this.#stop = () => {
      unlisten();
      clearTimeout(settling);
      clearInterval(polling);
    };
  }

  disconnectedCallback(): void {
    this.#stop?.();
  }

  async #render(action?: () => unknown): Promise<void> {
    try {
      await action?.();
      const turn = ++this.#renders;
      const children: Child[] = (await this.#view?.render()) ?? [];
      if (turn !== this.#renders) return;
      if (action) this.#failure.textContent = '';
      const page = element('div', {}, ...children);
      if (page.innerHTML === this.#shown) return;
      this.#shown = page.innerHTML;
      const hadFocus = this.#content.contains(this.#root.activeElement);
      this.#content.replaceChildren(page);
      if (hadFocus) (page.querySelector<HTMLElement>('[aria-current="true"]') ?? this.#content).focus();
    } catch (error) {
      this.#failure.textContent = error instanceof Error ? error.message : String(error);
    }
  }
}
