/** A BroadcastChannel that lets its page stay in the back/forward cache, which a message to it would end. */

export interface Channel<Message> {
  post(message: Message): void;
  /** Set while the page is away. It resolves when the page is back. */
  away(): Promise<void> | undefined;
  close(): void;
}

/** It does not hear itself. `onReturn` is called when the page is back, and may have missed messages. */
export function openChannel<Message>(
  name: string,
  onMessage: (message: Message) => void,
  onReturn?: () => void,
): Channel<Message> {
  let listening: BroadcastChannel | undefined;
  let back: Promise<void> | undefined;
  let onBack = () => {};
  let isClosed = !globalThis.BroadcastChannel;
  function listen() {
    if (isClosed || listening) return;
    listening = new BroadcastChannel(name);
    listening.onmessage = ({ data }) => onMessage(data);
    // In Node, an open channel would keep the process alive.
    (listening as { unref?(): void }).unref?.();
  }
  function leave() {
    back ??= new Promise((resolve) => {
      onBack = resolve;
    });
    listening?.close();
    listening = undefined;
  }
  function come() {
    if (!back) return;
    back = undefined;
    listen();
    onBack();
    onReturn?.();
  }
  listen();
  globalThis.addEventListener?.('pagehide', leave);
  globalThis.addEventListener?.('pageshow', come);

  return {
    away: () => back,
    post(message) {
      const channel = listening ?? (isClosed ? undefined : new BroadcastChannel(name));
      channel?.postMessage(message);
      if (!listening) channel?.close();
    },
    close() {
      isClosed = true;
      listening?.close();
      listening = undefined;
      globalThis.removeEventListener?.('pagehide', leave);
      globalThis.removeEventListener?.('pageshow', come);
    },
  };
}
